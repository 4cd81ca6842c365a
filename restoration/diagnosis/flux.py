"""The causes that show in the fluxes: cloud, a changed sky, swapped cables and false pulses."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from restoration.channels import CHANNELS, INDEX_NAMES, Array
from restoration.counting.indices import Detectors
from restoration.counting.moments import LAG_0, MEANS
from restoration.counting.screening import Screening
from restoration.diagnosis.finding import Finding
from restoration.diagnosis.verdict import steady_light_harm
from restoration.layers.profile import Estimate
from restoration.optics.apertures import Apertures

# Twinkling moves the total flux from one base time to the next by about as much as it moves A
# against D. On sound skies by wave optics the ratio of their variances stays under 5, except under
# layers so far away that the index of D nears that of AD.
_CLOUD_RATIO, _FAR_LAYERS = 6.0, 1.5
_D, _AD = INDEX_NAMES.index("D"), INDEX_NAMES.index("AD")
_ENOUGH_ROWS = 30  # with fewer base times, that ratio scatters more
_LEAST_CLOUD_STEP = 0.02
# A random walk leaves a quarter of the steps' variance within a base time, a smooth drift a 12th.
_SWING_PER_STEP, _SWING_DOUBT = 0.2, 0.5

_TREND_SIGNIFICANCE = 3.7
_SMOOTH = 1.5  # the scatter about a smooth trend, in variance, over what the steps alone give
_TWILIGHT_S = 300.0  # in which it grows by a factor of e
_EXTINCTION_PER_S = 1.5e-5  # times the square of the airmass: the fastest that a star brightens

_STALE_HARM, _AGEING_HARM = 0.6, 0.4  # a flag, and the note that asks for a background before it
_ORDERS = np.array(list(permutations(range(4))))
_TUBES_DIFFER = 0.7  # the most by which the logarithms of sound tubes' efficiencies do


class BackgroundQuality(NamedTuple):
    """How well the background is known. Counts are per exposure, in all four channels together."""

    doubt: float = 0.0  # counts by which it may be wrong
    reason: str = ""  # a sentence that says why
    growth_per_s: float = 0.0  # in counts, as expected from the Sun's altitude
    confirmed: bool = False  # whether a recent measurement has shown that the sky is steady
    has_lamp: bool = False  # whether a lamp on the mains was flickering while it was measured


class FluxChange(NamedTuple):
    """How the star's flux moves within an accumulation."""

    cloud: Estimate | None  # the relative variance within a base time that the steps call for
    slope: Estimate | None  # of its logarithm, per second, if it follows a smooth line


def flux_changes(star: Array, indices: Array, base_time_s: float) -> list[FluxChange]:
    """Return how the flux moves in each accumulation of a stack.

    `star` has its counts, of shape (stack, base times, 4), and `indices` its ten mean indices.
    """
    logs = np.log(star.sum(axis=2))
    steps = np.diff(logs).var(axis=1)
    twinkling = np.diff(np.log(star[..., 0] / star[..., 3])).var(axis=1)
    farness = _FAR_LAYERS * indices[:, _D] / indices[:, _AD].clip(min=1e-4)
    ratios = _CLOUD_RATIO * farness.clip(1, 4)
    ratios *= max(_ENOUGH_ROWS / star.shape[1], 1)
    cloudy = (steps > ratios * twinkling) & (steps > _LEAST_CLOUD_STEP**2)
    swings = _SWING_PER_STEP * (steps - twinkling)

    times = np.arange(logs.shape[1]) - (logs.shape[1] - 1) / 2
    slopes = (logs * times).sum(axis=1) / (times @ times)
    scatter = (logs - slopes[:, None] * times).var(axis=1, ddof=2)
    errors = np.sqrt(scatter / (times @ times)) * np.hypot(1, 10 / len(times))
    smooth = ~cloudy & (scatter < _SMOOTH * steps / 2)
    return [
        FluxChange(
            cloud=Estimate(swings[k], _SWING_DOUBT * swings[k]) if cloudy[k] else None,
            slope=Estimate(slopes[k] / base_time_s, errors[k] / base_time_s) if smooth[k] else None,
        )
        for k in range(len(star))
    ]


def stale_background(
    quality: BackgroundQuality,
    background: float,
    star: float,
    slope_per_s: Estimate | None,
    airmass: float,
) -> Finding | None:
    """Return the finding on a background that could do harm. Counts are of all four channels."""
    share, reason = quality.doubt / star, quality.reason
    if slope_per_s and not quality.confirmed:
        unexpected = slope_per_s.value - quality.growth_per_s / star
        rate = abs(unexpected) - _EXTINCTION_PER_S * airmass**2
        # A sky that fades cannot lose more than it had.
        moved = rate * _TWILIGHT_S if unexpected > 0 else min(rate * _TWILIGHT_S, background / star)
        if abs(unexpected) > _TREND_SIGNIFICANCE * slope_per_s.error and moved > share:
            share = moved
            reason = f"The flux changes smoothly by {60 * unexpected:+.1%} a minute, as twilight's."
    if steady_light_harm(share) < _AGEING_HARM:
        return None
    return Finding(
        cause="stale_background",
        channels=(),
        size=float(share),
        spoils=bool(steady_light_harm(share) > _STALE_HARM),
        words=f"{reason} So the background may be wrong by {share:.1%} of the star's flux. "
        "Measure it again.",
    )


def swapped_channels(
    moments: Array, star: Array, apertures: Apertures, detectors: Detectors
) -> Finding | None:
    """Return the finding if the fluxes and the twinkling both put the channels in another order.

    `moments` are an accumulation's base times, and `star` is its mean flux in each channel.
    """
    if not (star > 0).all() or (star.argsort() == apertures.areas_m2.argsort()).all():
        return None
    spreads = np.ptp(np.log(star[_ORDERS] / apertures.areas_m2), axis=1)
    order = _ORDERS[spreads.argmin()]  # the channel that has each aperture's light
    moved = np.flatnonzero(order != np.arange(4))
    if not len(moved) or spreads.min() > _TUBES_DIFFER:
        return None
    rows = moments[np.isfinite(moments).all(axis=1) & (moments[:, MEANS] > 0).all(axis=1)]
    indices = (rows[:, LAG_0][:, :4] - np.array(detectors.non_poisson) / rows[:, MEANS]).sum(axis=0)
    if not (np.diff(indices[order[moved]]) < 0).all():  # a smaller aperture twinkles more
        return None
    wiring = ", and ".join(
        f"channel {CHANNELS[order[k]]} has the light of aperture {CHANNELS[k]}" for k in moved
    )
    return Finding(
        cause="swapped_channels",
        channels=tuple(CHANNELS[k] for k in moved),
        size=float(len(moved)),
        spoils=True,
        words=f"The cables are swapped: {wiring}. Change them back.",
    )


def left_out(screening: Screening, spoils: bool) -> list[Finding]:
    """Return the findings on base times that were left out for false pulses or jumps in flux."""
    findings = []
    if screening.false_pulses.any():
        count = int(screening.false_pulses.any(axis=1).sum())
        channels = tuple(CHANNELS[k] for k in np.flatnonzero(screening.false_pulses.any(axis=0)))
        findings.append(
            Finding(
                cause="interference",
                channels=channels,
                size=count,
                spoils=spoils and "interference" in screening.faults,
                words=f"False pulses in channel {' and '.join(channels)} have spoiled {count} of "
                "the base times, which are left out. Check the cables' shields and the link, and "
                "look for motors and relays nearby.",
            )
        )
    if screening.unsteady.any():
        count = int(screening.unsteady.sum())
        findings.append(
            Finding(
                cause="unsteady_flux",
                channels=(),
                size=count,
                spoils=spoils and "unsteady_flux" in screening.faults,
                words=f"The flux jumps in {count} of the base times, which are left out. That is "
                "cloud, or the star at the edge of the field: if the sky is clear, centre it.",
            )
        )
    return findings
