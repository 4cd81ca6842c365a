"""What one base time shows of the star: for the person at the telescope, and for the engine."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from massgui.files.instrument.model import Instrument
from massgui.observing.status import Status
from restoration.channels import CHANNELS, Array
from restoration.counting.indices import true_counts
from restoration.counting.moments import MEANS
from restoration.counting.screening import holds_star
from restoration.optics.photometry import expected_counts

STEADY_SERIES = 3  # in a row, before the star counts as found or gone
_LOST = "The star is lost: cloud, or tracking? Observing goes on when it returns."
_LEAST_SHARE = 0.75  # of the light that the best-lit channel leads one to expect
_FLUX_RANGE = (0.4, 2.5)  # times the expected


@dataclass(frozen=True, eq=False)
class Sighting:
    in_view: bool
    counts_per_ms: Array  # of star and sky together
    flux_per_ms: Array  # of the star alone
    expected_per_ms: Array  # NaN without a star
    warning: str = ""


def sight(moments: Array, instrument: Instrument, status: Status) -> Sighting:
    counts = true_counts(moments[MEANS], instrument.detectors) / instrument.exposure_ms
    flux = counts - (np.array(status.background.counts_per_ms) if status.background else 0.0)
    expected = np.full(4, np.nan)
    if status.star and math.isfinite(status.airmass):
        typical = expected_counts(
            instrument.apertures, status.star.mass_magnitude, status.airmass, 1e-3
        )
        expected = typical * np.array(instrument.sensitivity)
    in_view = holds_star(moments[None], instrument.exposures)
    return Sighting(in_view, counts, flux, expected, _warning(flux / expected) if in_view else "")


def _warning(ratios: Array) -> str:
    if not np.isfinite(ratios).all() or ratios.max() <= 0:
        return ""
    shares = ratios / ratios.max()
    if dim := [name for name, x in zip(CHANNELS, shares, strict=True) if x < _LEAST_SHARE]:
        return (
            f"Too little light in {' and '.join(dim)} ({shares.min():.0%}): "
            "the pupil is vignetted or the star is off centre."
        )
    if ratios.max() < _FLUX_RANGE[0]:
        return f"Only {ratios.max():.0%} of the expected light: cloud, dew or another star?"
    if ratios.max() > _FLUX_RANGE[1]:
        return f"{ratios.max():.1f} times the expected light: is this another star?"
    return ""


class StarWatch:
    """What the last few base times have shown. One odd one proves nothing."""

    def __init__(self) -> None:
        self._latest: deque[Sighting] = deque(maxlen=STEADY_SERIES)
        self.missed_s = -math.inf  # when the field was last empty

    def add(self, time_s: float, sighting: Sighting) -> None:
        self._latest.append(sighting)
        self.missed_s = self.missed_s if sighting.in_view else time_s

    def forget(self) -> None:
        self._latest.clear()

    def steadily(self, in_view: bool) -> bool:
        return sum(x.in_view == in_view for x in self._latest) == STEADY_SERIES

    @property
    def trouble(self) -> str:
        if sum(bool(x.warning) or not x.in_view for x in self._latest) < STEADY_SERIES:
            return ""
        return next((x.warning for x in reversed(self._latest) if x.warning), _LOST)
