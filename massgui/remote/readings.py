"""The values that `get` asks for."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from massgui import __version__
from massgui.errors import one_line
from massgui.files.results import Row
from massgui.observing.events import Event, Level, Notice, Second
from massgui.observing.status import Status
from massgui.pipeline.live.restorer import Results
from massgui.sky.times import iso
from restoration.channels import Array

_FLUX_SERIES = 5


class Readings:
    """A listener that keeps the latest of everything."""

    def __init__(self) -> None:
        self._error = ""
        self._row: Row | None = None
        self._fluxes: deque[Array] = deque(maxlen=_FLUX_SERIES)

    def __call__(self, event: Event) -> None:
        match event:
            case Notice(level=Level.ERROR):
                self._error = event.text
            case Second():
                self._fluxes.append(event.sighting.flux_per_ms)
            case Results():
                self._row = event.rows[-1] if event.rows else None
            case Status(tubes_live=False):
                self._fluxes.clear()

    def values(self, status: Status) -> dict[str, str]:
        """A value that cannot be had, or that is flagged, is empty."""
        row, fluxes = self._row, tuple(self._fluxes)
        good = row if row and not row.flags else None
        values = {
            "ident": f"massgui {__version__}{' emulated' * status.emulated}",
            "error": self._error,
            "flux": _numbers(np.mean(fluxes, axis=0)) if fluxes else "",
            "bkgr": _numbers(status.background.counts_per_ms) if status.background else "",
            "scind": _numbers(good.indices) if good else "",
            "integral": _integrals(good) if good else "",
            "lprofile": _profile(good) if good else "",
            "data": _data(row) if row else "",
            "temperature": _numbers([status.temperature_c]) * math.isfinite(status.temperature_c),
            "hv": "ON" if status.tubes_live else status.voltage.name,
            "mirror": _switch(status.mirror),
            "illum": _switch(status.field_light),
            "light": _switch(status.test_light),
        }
        # Clients cut a reply at its quotes and equals signs.
        return {k: one_line(v).replace('"', "'").replace("=", ":") for k, v in values.items()}


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{x:.5g}" for x in values)


def _switch(on: bool) -> str:
    return "ON" if on else "OFF"


def _integrals(row: Row) -> str:
    estimates = (row.seeing_free_arcsec, row.theta0_arcsec, row.tau0_ms)
    return _numbers([*(x.value for x in estimates), row.mean_height_km, row.r2])


def _profile(row: Row) -> str:
    layers = zip(row.heights_km, row.intensities, strict=True)
    return _numbers([len(row.heights_km), *(x for layer in layers for x in layer)])


def _data(row: Row) -> str:
    star, flags = "_".join(row.star.split()) or "-", ",".join(row.flags) or "good"
    return f"{iso(row.time_s)} {star} {row.airmass:.4f} {flags} {_integrals(row)} {_profile(row)}"
