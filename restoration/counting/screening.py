"""Which base times can be trusted, and why an accumulation cannot."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from restoration.channels import CHANNELS, FIRST, INDEX_NAMES, SECOND, Array, covariances_to_indices
from restoration.counting.indices import Detectors, live_share, star_counts
from restoration.counting.moments import LAG_0, LAG_1, LAG_2, MEANS
from restoration.optics.apertures import Apertures

Mask = NDArray[np.bool_]

_FAINTEST_STAR = 10.0  # counts per exposure in all channels; the paper's dim star has about 100
_DEAD_SHARE = 0.2  # of the light per area that the other channels see
_LEAST_LIVE_SHARE = 0.7  # below it the two models of dead time part ways
_FLUX_JUMP = 0.2  # twinkling moves a second's total flux by a few per cent at most
_FAINTEST_OVER_SKY = 0.5  # a star must also give this share of the background
_STUCK_VARIANCE = 0.1  # of the photon noise: no light is so steady, but a stuck counter is
_FLICKER_RISE, _FLICKER_FLOOR = 3, 0.003  # of D's covariance at lag 1: a factor, and an addition
_LEAST_VARIANCE = 1e-4  # a smaller relative one is only noise, and is not divided by

# The places of channels and pairs among the ten moments of one lag.
_C, _D, _CD = (INDEX_NAMES.index(name) for name in ("C", "D", "CD"))

# What tells a star from the sky, and from a lamp.
_TWINKLE_SIGMAS = 4
_STAR_SIGMAS, _LEAST_STAR_CORRELATION = 5.5, 0.05
_LAMP_DIFFERENCE = 0.06  # between C and D, as a share of what they have in common
_LAMP_CORRELATIONS = (0.6, 0.88)  # from one exposure to the next, around those of 120 and 100 Hz
_LAMP_MISFIT = 0.08  # from the law of a sine

# False pulses may spoil half the base times, so the quiet ones are judged by a lower quantile.
_QUIET_QUANTILE, _QUIET_DEVIATION = 0.35, 0.45  # the second is that quantile of a Gaussian's |x|
_OUTLIER_SIGMAS = 7.0
_NEIGHBOURS = [INDEX_NAMES.index(pair) for pair in ("AB", "AB", "CD", "CD")]  # of A, B, C and D
# Rises in the logarithm of a variance: the least that counts, and one that no gust can make.
_LEAST_CONTRAST, _IMPOSSIBLE_RISE = 0.35, 3.0


@dataclass(frozen=True, eq=False)
class Screening:
    """Which base times of an accumulation can be used, and what spoils the others."""

    usable: Mask  # one for each base time
    faults: tuple[str, ...]  # the flags for what spoils most of the others
    unsteady: Mask  # the base times in which the flux jumps
    false_pulses: Mask  # shape (base times, 4)


def screen(
    moments: Array,
    apertures: Apertures,
    detectors: Detectors,
    backgrounds: Array,
    find_false_pulses: bool = False,
) -> list[Screening]:
    """Leave out base times with no star, a dead or overloaded channel, or a jump in flux.

    It returns a screening for each accumulation of a stack. `moments` has the shape (stack, base
    times, 28). `backgrounds` has the shape (stack, 4), in raw counts per exposure.
    """
    means = moments[..., MEANS]
    star = np.nan_to_num(star_counts(means, detectors, backgrounds[:, None]))
    total = star.sum(axis=-1)
    damaged = ~np.isfinite(moments).all(axis=-1)
    overloaded = (live_share(means, detectors) < _LEAST_LIVE_SHARE).any(axis=-1)
    sky = backgrounds.sum(axis=-1, keepdims=True)
    faintest = (_FAINTEST_OVER_SKY * sky).clip(min=_FAINTEST_STAR)
    dark = (total < faintest) & ~overloaded & ~damaged
    lit = ~(damaged | overloaded | dark)
    dead = _dead_channels(moments, star / apertures.areas_m2) & lit[..., None]
    good = lit & ~dead.any(axis=-1)
    false_pulses = np.zeros_like(dead)
    if find_false_pulses:
        false_pulses = _false_pulses(moments, good)
    disturbed = false_pulses.any(axis=-1)
    good &= ~disturbed
    level = _quantile(total, good)
    unsteady = good & ((np.abs(total - level) > _FLUX_JUMP * level) | _flickering(moments, good))

    causes = {
        "no_star": dark,
        "too_bright": overloaded,
        "unsteady_flux": unsteady,
        "interference": disturbed,
    }
    causes |= {f"dead_channel_{name}": dead[..., i] for i, name in enumerate(CHANNELS)}
    spoiled = ~good | unsteady
    # A main cause is one that is found in over a quarter of the spoiled base times.
    main_causes = 4 * np.sum(list(causes.values()), axis=-1) > spoiled.sum(axis=-1)
    faults = (tuple(compress(causes, hits)) for hits in main_causes.T.tolist())
    # The star rarely leaves or returns exactly between two base times.
    usable = ~(_with_neighbours(spoiled & ~disturbed) | disturbed)
    return [
        Screening(
            usable=usable[place],
            faults=own_faults,
            unsteady=unsteady[place],
            false_pulses=false_pulses[place],
        )
        for place, own_faults in enumerate(faults)
    ]


def twinkles(moments: Array) -> Mask:
    """Return whether each accumulation of a stack scintillates.

    It is judged by the covariances that have no photon noise: between channels, and at lag 1.
    """
    noiseless = moments[..., LAG_0.start + 4 : LAG_1.stop]
    errors = noiseless.std(axis=1, ddof=1) / np.sqrt(moments.shape[1])
    return np.asarray((noiseless.mean(axis=1) > _TWINKLE_SIGMAS * errors).any(axis=-1))


def holds_star(moments: Array, exposures: int) -> bool:
    """Return whether these base times, or this single one, have a star in them, however dimmed.

    Starlight is correlated between C and D, and from one exposure to the next. The sky is not.
    """
    lag_0, lag_1 = moments[:, LAG_0], moments[:, LAG_1]
    c = lag_0[:, _C].clip(min=1e-9)
    d = lag_0[:, _D].clip(min=1e-9)
    correlation = (lag_0[:, _CD] / np.sqrt(c * d) + lag_1[:, _C] / c + lag_1[:, _D] / d) / 3
    noise = 1 / np.sqrt(3 * exposures * len(moments))
    least = max(_STAR_SIGMAS * noise, _LEAST_STAR_CORRELATION)
    return bool(correlation.mean() > least) and not holds_lamp(moments)


def holds_lamp(moments: Array) -> bool:
    """Return whether all that varies in these base times is the flicker of a lamp on the mains.

    That is the same in C and D, and it is a sine, whose correlations obey ρ2 = 2 ρ1² - 1.
    """
    lag_0, lag_1, lag_2 = (moments[:, lag].mean(axis=0) for lag in (LAG_0, LAG_1, LAG_2))
    if not lag_0[_CD] > 0:
        return False
    rho_1 = lag_1[_CD] / lag_0[_CD]
    rho_2 = lag_2[_C:].mean() / lag_0[_CD]
    alike = abs(covariances_to_indices(lag_1)[_CD]) < _LAMP_DIFFERENCE * lag_1[_CD]
    on_mains = _LAMP_CORRELATIONS[0] < rho_1 < _LAMP_CORRELATIONS[1]
    is_sine = abs(rho_2 - 2 * rho_1**2 + 1) < _LAMP_MISFIT
    return bool(alike and on_mains and is_sine)


def _flickering(moments: Array, good: Mask) -> Mask:
    """Return where all apertures swing alike. Turbulence would raise their differences too."""
    lag_1 = np.nan_to_num(moments[..., LAG_1])
    common = lag_1[..., _D]
    differential = covariances_to_indices(lag_1)[..., _CD]
    growth = (differential / _quantile(differential, good).clip(min=_LEAST_VARIANCE)).clip(min=1)
    flickering: Mask = common > _FLICKER_RISE * _quantile(common, good) * growth + _FLICKER_FLOOR
    return flickering


def _false_pulses(moments: Array, good: Mask) -> Mask:
    """Return where a channel's variance is an outlier, of shape (stack, rows, 4).

    Only the part that the other channels do not share is judged. A gust raises it in all channels
    at once, and raises the shared part too, so a channel's rise is taken against both.
    """
    own = np.log(_unshared_variances(moments))
    rises = own - _quantile(own, good, _QUIET_QUANTILE)
    ordered = np.sort(rises, axis=0)
    # A channel's contrast is its rise less the median rise of the other three.
    contrasts = rises - np.where(rises >= ordered[2], ordered[1], ordered[2])
    shared = np.moveaxis(moments[..., LAG_0][..., _NEIGHBOURS], -1, 0).clip(min=_LEAST_VARIANCE)
    gusts = np.log(shared / _quantile(shared, good, _QUIET_QUANTILE))
    usual = _quantile(np.abs(contrasts), good, _QUIET_QUANTILE).mean(axis=0) / _QUIET_DEVIATION
    alone = contrasts > np.maximum(_OUTLIER_SIGMAS * usual, _LEAST_CONTRAST)
    outliers = (alone & (rises > gusts + _LEAST_CONTRAST)) | (rises > _IMPOSSIBLE_RISE)
    found: Mask = np.moveaxis(outliers & good & (rises > _LEAST_CONTRAST), 0, -1)
    return found


def _unshared_variances(moments: Array) -> Array:
    """Return each channel's variance given the other three, of shape (4, stack, rows).

    That is 1 / (C⁻¹)_ii. Gauss-Jordan elimination on whole arrays finds it far sooner than an
    inversion for each base time would.
    """
    matrices = np.empty((4, 4, *moments.shape[:2]))
    matrices[FIRST, SECOND] = matrices[SECOND, FIRST] = np.moveaxis(moments[..., LAG_0], -1, 0)
    with np.errstate(all="ignore"):  # a dead channel has no variance, and is not judged
        for k in range(4):
            inverse, row = 1 / matrices[k, k], matrices[k].copy()
            matrices -= row[:, None] * (row * inverse)
            matrices[k] = matrices[:, k] = row * inverse
            matrices[k, k] = -inverse
        variances = -1 / matrices[range(4), range(4)]
    return np.where(np.isfinite(variances) & (variances > 0), variances, np.nan)


def _dead_channels(moments: Array, brightness: Array) -> Mask:
    """Return which channels are dim or stuck. `brightness` is their star's counts per area."""
    dim = brightness < _DEAD_SHARE * np.sort(brightness)[..., 1:3].mean(axis=-1, keepdims=True)
    stuck = moments[..., LAG_0][..., :4] * moments[..., MEANS] < _STUCK_VARIANCE
    dead: Mask = dim | stuck | (brightness <= 0)
    return dead


def _quantile(values: Array, among: Mask, quantile: float = 0.5) -> Array:
    """Return a quantile, by default the median, of the chosen values.

    It is taken along the last axis, which is kept with a length of 1. It is NaN if none is chosen.
    """
    ordered = np.sort(np.where(among, values, np.nan))
    places = quantile * (np.isfinite(ordered).sum(axis=-1, keepdims=True) - 1)
    neighbours = np.concatenate([np.floor(places), np.ceil(places)], axis=-1).astype(int)
    quantiles: Array = np.take_along_axis(ordered, neighbours, -1).mean(axis=-1, keepdims=True)
    return quantiles


def _with_neighbours(mask: Mask) -> Mask:
    """Return the mask, with the base times before and after each marked one marked too."""
    grown = mask.copy()
    grown[:, 1:] |= mask[:, :-1]
    grown[:, :-1] |= mask[:, 1:]
    return grown
