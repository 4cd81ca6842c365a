"""The values that `get` asks for."""

import math
from collections.abc import Iterable

from massgui import __version__
from massgui.errors import one_line
from massgui.models.row import Row
from massgui.observing.status import Status
from massgui.pipeline.live.restorer import RestoredNight
from massgui.sky.times import iso


def readings(status: Status, results: RestoredNight, refusal: str) -> dict[str, str]:
    """Return each value by its name. One that cannot be had, or that is flagged, is empty."""
    row = results.rows[-1] if results.rows else None
    good = row if row and not row.flags else None
    temperature_c = status.temperature_c
    values = {
        "ident": f"massgui {__version__} emulated" if status.emulated else f"massgui {__version__}",
        "error": " ".join([refusal, *(x.text for x in status.conditions)]).strip(),
        "flux": _numbers(status.flux_per_ms) if status.tubes_live else "",
        "bkgr": _numbers(status.background.counts_per_ms) if status.background else "",
        "scind": _numbers(good.indices) if good else "",
        "integral": _integrals(good) if good else "",
        "lprofile": _profile(good) if good else "",
        "data": _data(row) if row else "",
        "temperature": _numbers([temperature_c]) if math.isfinite(temperature_c) else "",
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
