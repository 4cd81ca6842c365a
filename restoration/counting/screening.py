"""Which base times can be trusted, and why an accumulation cannot."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from restoration.channels import CHANNELS, Array, covariances_to_indices
from restoration.counting.indices import Detectors, live_share, star_counts
from restoration.counting.moments import LAG_0, LAG_1, MEANS
from restoration.optics.apertures import Apertures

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
    moments: Array, apertures: Apertures, detectors: Detectors, backgrounds: Array
) -> list[Screening]:
    """Leave out base times with no star, a dead or overloaded channel, or a jump in flux.

    For a stack of accumulations: moments (stack, rows, 28) and backgrounds (stack, 4).
    """
    means = moments[..., MEANS]
    star = np.nan_to_num(star_counts(means, detectors, backgrounds[:, None]))
    total = star.sum(axis=-1)
    damaged = ~np.isfinite(moments).all(axis=-1)
    overloaded = (live_share(means, detectors) < _LEAST_LIVE_SHARE).any(axis=-1)
    faintest = (0.5 * backgrounds.sum(axis=-1, keepdims=True)).clip(min=_FAINTEST_STAR)
    dark = (total < faintest) & ~overloaded & ~damaged
    lit = ~(damaged | overloaded | dark)
    dead = _dead_channels(moments, star / apertures.areas_m2) & lit[..., None]
    sound = lit & ~dead.any(axis=-1)
    level = _median(total, sound)
    unsteady = sound & ((np.abs(total - level) > _FLUX_JUMP * level) | _flickering(moments, sound))

    causes = {"no_star": dark, "too_bright": overloaded, "unsteady_flux": unsteady}
    causes |= {f"dead_channel_{name}": dead[..., i] for i, name in enumerate(CHANNELS)}
    spoiled = ~sound | unsteady
    main_causes = 4 * np.sum(list(causes.values()), axis=-1) > spoiled.sum(axis=-1)
    faults = (tuple(compress(causes, hits)) for hits in main_causes.T.tolist())
    # The star rarely leaves or returns exactly between two base times.
    return list(map(Screening, ~_with_neighbours(spoiled), faults))


def twinkles(moments: Array) -> Mask:
    """For a stack: whether the light scintillates, judged by covariances without photon noise."""
    noiseless = moments[..., LAG_0.start + 4 : LAG_1.stop]
    errors = noiseless.std(axis=1, ddof=1) / np.sqrt(moments.shape[1])
    return np.asarray((noiseless.mean(axis=1) > 4 * errors).any(axis=-1))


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
    lag_1 = np.nan_to_num(moments[..., LAG_1])
    common, differential = lag_1[..., 3], covariances_to_indices(lag_1)[..., 9]
    growth = (differential / _median(differential, sound).clip(min=1e-4)).clip(min=1)
    flickering: Mask = common > 3 * _median(common, sound) * growth + 0.003
    return flickering


def _dead_channels(moments: Array, brightness: Array) -> Mask:
    dim = brightness < _DEAD_SHARE * np.sort(brightness)[..., 1:3].mean(axis=-1, keepdims=True)
    # No light is steadier than its photon noise, but a stuck counter is.
    stuck = moments[..., LAG_0][..., :4] * moments[..., MEANS] < 0.1
    dead: Mask = dim | stuck | (brightness <= 0)
    return dead


def _median(values: Array, among: Mask) -> Array:
    """Of each row's chosen values, as a column; NaN if it has none."""
    ordered, count = np.sort(np.where(among, values, np.nan)), among.sum(axis=1, keepdims=True)
    middle = np.hstack([(count - 1) // 2, count // 2])
    medians: Array = np.take_along_axis(ordered, middle, axis=1).mean(axis=1, keepdims=True)
    return medians


def _with_neighbours(mask: Mask) -> Mask:
    grown = mask.copy()
    grown[:, 1:] |= mask[:, :-1]
    grown[:, :-1] |= mask[:, 1:]
    return grown
