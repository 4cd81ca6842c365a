"""What one base time shows of the star: for the person at the telescope, and for the engine."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from massgui.models.instrument import Instrument
from massgui.observing.status import Status
from restoration.channels import CHANNELS, Array
from restoration.counting.indices import true_counts
from restoration.counting.moments import MEANS
from restoration.counting.screening import holds_star
from restoration.optics.photometry import expected_counts

STEADY_SERIES = 3  # in a row, before the star counts as found or gone
_MEAN_SERIES = 5
_LEAST_SHARE = 0.75  # of the light that the best-lit channel leads one to expect
_FLUX_RANGE = (0.4, 2.5)  # times the expected


@dataclass(frozen=True, eq=False)
class FluxCheck:
    """The light in each channel, against what the star should give."""

    in_view: bool
    counts_per_ms: Array  # of star and sky together
    flux_per_ms: Array  # of the star alone
    expected_per_ms: Array  # NaN without a star
    warning: str = ""


def check_flux(moments: Array, instrument: Instrument, status: Status) -> FluxCheck:
    """Judge the moments of one base time, which was counted with this instrument."""
    counts = true_counts(moments[MEANS], instrument.detectors) / instrument.exposure_ms
    flux = counts - (np.array(status.background.counts_per_ms) if status.background else 0.0)
    expected = np.full(4, np.nan)
    if status.star and math.isfinite(status.airmass):
        typical = expected_counts(
            instrument.apertures, status.star.mass_magnitude, status.airmass, 1e-3
        )
        expected = typical * np.array(instrument.sensitivity)
    in_view = holds_star(moments[None], instrument.exposures)
    return FluxCheck(
        in_view=in_view,
        counts_per_ms=counts,
        flux_per_ms=flux,
        expected_per_ms=expected,
        warning=_warning(flux / expected) if in_view else "",
    )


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
    """The flux checks of the last few base times.

    The star counts as found, gone or odd only when three base times in a row agree.
    """

    def __init__(self) -> None:
        self._latest: deque[FluxCheck] = deque(maxlen=STEADY_SERIES)
        self._fluxes: deque[Array] = deque(maxlen=_MEAN_SERIES)
        self.empty_at_s = -math.inf  # when the field was last empty

    def add(self, time_s: float, check: FluxCheck) -> None:
        """Add the check of the base time that ended at `time_s`, in elapsed seconds."""
        self._latest.append(check)
        self._fluxes.append(check.flux_per_ms)
        if not check.in_view:
            self.empty_at_s = time_s

    def forget(self) -> None:
        """Begin anew, because the telescope or the mirror has moved."""
        self._latest.clear()

    def steadily(self, in_view: bool) -> bool:
        """Return whether the last three base times all had the star, or all lacked it."""
        return sum(x.in_view == in_view for x in self._latest) == STEADY_SERIES

    @property
    def steady_warning(self) -> str | None:
        """The latest warning if all have one, empty if none has, and None if they disagree."""
        warnings = [x.warning for x in self._latest if x.warning]
        if len(warnings) == STEADY_SERIES:
            return warnings[-1]
        return "" if len(self._latest) == STEADY_SERIES and not warnings else None

    @property
    def mean_flux_per_ms(self) -> tuple[float, ...]:
        """The star's light in the last five base times."""
        return tuple((sum(self._fluxes, np.zeros(4)) / len(self._fluxes)).tolist())
