"""Which base times can be trusted, and why an accumulation cannot."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from restoration.apertures import Apertures
from restoration.channels import CHANNELS, Array, covariances_to_indices
from restoration.indices import Detectors, live_share, star_counts
from restoration.moments import LAG_0, LAG_1, MEANS

Mask = NDArray[np.bool_]

_FAINTEST_STAR = 10.0  # counts per exposure in all channels; the paper's dim star has about 100
_DEAD_SHARE = 0.2  # of the light per area that the other channels see
_LEAST_LIVE_SHARE = 0.7  # below it the two models of dead time part ways
_FLUX_JUMP = 0.2  # twinkling moves a second's total flux by a few per cent at most


@dataclass(frozen=True, eq=False)
class Screening:
    usable: Mask  # one for each base time
    faults: tuple[str, ...]  # those that spoil most of the others


def screen(
    moments: Array, apertures: Apertures, detectors: Detectors, background: Array
) -> Screening:
    """Leave out base times with no star, a dead or overloaded channel, or a jump in flux."""
    means = moments[:, MEANS]
    star = np.nan_to_num(star_counts(means, detectors, background))
    total = star.sum(axis=1)
    damaged = ~np.isfinite(moments).all(axis=1)
    overloaded = (live_share(means, detectors) < _LEAST_LIVE_SHARE).any(axis=1)
    dark = (total < max(_FAINTEST_STAR, 0.5 * background.sum())) & ~overloaded & ~damaged
    lit = ~(damaged | overloaded | dark)
    dead = _dead_channels(moments, star / apertures.areas_m2) & lit[:, None]
    sound = lit & ~dead.any(axis=1)
    level = np.median(total[sound]) if sound.any() else 0.0
    unsteady = sound & (np.abs(total - level) > _FLUX_JUMP * level)

    unsteady |= _flickering(moments, sound)

    causes = {"no_star": dark, "too_bright": overloaded, "unsteady_flux": unsteady}
    causes |= {f"dead_channel_{name}": dead[:, i] for i, name in enumerate(CHANNELS)}
    spoiled = ~sound | unsteady
    faults = [name for name, hit in causes.items() if 4 * hit.sum() > spoiled.sum()]
    # The star rarely leaves or returns exactly between two base times.
    return Screening(~_with_neighbours(spoiled), tuple(faults))


def twinkles(moments: Array) -> bool:
    """Whether the light scintillates, judged by covariances that hold no photon noise."""
    noiseless = np.hstack([moments[:, LAG_0][:, 4:], moments[:, LAG_1]])
    errors = noiseless.std(axis=0, ddof=1) / np.sqrt(len(moments))
    return bool((noiseless.mean(axis=0) > 4 * errors).any())


def holds_star(moments: Array, exposures: int) -> bool:
    """Whether these base times, or this single one, have a star in them, however dimmed.

    Only starlight is correlated between C and D, and from one exposure to the next.
    """
    lag_0, lag_1 = moments[:, LAG_0], moments[:, LAG_1]
    c, d = lag_0[:, 2].clip(min=1e-9), lag_0[:, 3].clip(min=1e-9)
    correlation = (lag_0[:, 9] / np.sqrt(c * d) + lag_1[:, 2] / c + lag_1[:, 3] / d) / 3
    noise = 1 / np.sqrt(3 * exposures * len(moments))
    return bool(correlation.mean() > max(5.5 * noise, 0.05))


def _flickering(moments: Array, sound: Mask) -> Mask:
    """A tracking jump dims all apertures alike. Turbulence would raise their differences too."""
    if not sound.any():
        return sound
    lag_1 = np.nan_to_num(moments[:, LAG_1])
    common, differential = lag_1[:, 3], covariances_to_indices(lag_1)[:, 9]
    usual_common, usual_differential = np.median(common[sound]), np.median(differential[sound])
    growth = np.maximum(differential / max(usual_differential, 1e-4), 1)
    flickering: Mask = sound & (common > 3 * usual_common * growth + 0.003)
    return flickering


def _dead_channels(moments: Array, brightness: Array) -> Mask:
    dim = brightness < _DEAD_SHARE * np.median(brightness, axis=1, keepdims=True)
    # No light is steadier than its photon noise, but a stuck counter is.
    stuck = moments[:, LAG_0][:, :4] * moments[:, MEANS] < 0.1
    dead: Mask = dim | stuck | (brightness <= 0)
    return dead


def _with_neighbours(mask: Mask) -> Mask:
    grown = mask.copy()
    grown[1:] |= mask[:-1]
    grown[:-1] |= mask[1:]
    return grown
