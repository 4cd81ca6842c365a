"""Which causes some pooled evidence calls for, and how large each one is.

Pulls and information add up over accumulations, whatever their stars. Within the equations, sizes
are in units of each cause's usual size.
"""

import math
from typing import NamedTuple

import numpy as np

from restoration.channels import Array
from restoration.diagnosis.causes import (
    CAUSES,
    SLOW_SWING,
    Cause,
    Crosstalk,
    DeadTime,
    ScatteredLight,
    ShadedAperture,
)
from restoration.diagnosis.evidence import RIVAL, SIGNED, USUAL_SIZES, Evidence
from restoration.layers.profile import Estimate

CLOUD = CAUSES.index(SLOW_SWING)
WORST_MISFIT = 100.0  # χ² that no cause explains

# A gain is the square of a significance. On sound skies by wave optics, the weather's largest
# passes 10, and that of the unit's many faults passes 16, in a few minutes of a thousand.
_WEATHER_GAIN, _FAULT_GAIN = 10.0, 16.0
_BESIDE_FAULT_GAIN = 25.0  # what any further cause needs, once the unit has a fault
_KNOWN_FAULT_GAIN = 4.0  # what a fault needs if it was there a moment ago
_KNOWN_FAULT_SHARE = 0.2  # of its size then: with less, it has ended
_AFTER_EFFECT = 0.1  # of a cause's gain: what its linear signature may leave for others to claim
_LOOK_ALIKE_SHARE = 0.8  # of a cause's gain: the model's errors could account for the rest
_MAX_CAUSES = 4
_UNEXPLAINED_SHARE = 0.25  # of the χ² before the causes were allowed for
_FLOOR_ROWS = 600  # base times after which the model's errors, which do not average, equal noise
_HARD_INDEX, _HARD_DISPERSION = 0.1, 0.15  # beyond these, the model's errors grow in proportion
_BRIGHT_STAR = 4.0  # the index in A over its photon noise, where the model's errors begin to show
_IMPOSSIBLE = 30.0  # the χ² that counts against a size which no real detector has
_TUBE_SPREAD = 0.12  # rms of the logarithms of the tubes' efficiencies
_SHADED_BRIGHTNESS, _SHADES_SHARE = 0.95, 0.3  # of D against A and B; of the largest gain

_WEATHER = np.array([cause.weather for cause in CAUSES])
_WELL_MODELLED = np.array([cause.well_modelled for cause in CAUSES])
_NEEDED_GAINS = np.where(_WEATHER, _WEATHER_GAIN, _FAULT_GAIN)
_SHADES = [k for k, cause in enumerate(CAUSES) if isinstance(cause, ShadedAperture)]
_CROSSTALKS = [k for k, cause in enumerate(CAUSES) if isinstance(cause, Crosstalk)]


class Suspect(NamedTuple):
    """A cause that the evidence calls for."""

    cause: Cause
    size: Estimate
    signature: Array  # what a unit size adds to the 24 lagged indices
    look_alikes: tuple["Suspect", ...] = ()  # what else would explain the evidence about as well


class Suspicion(NamedTuple):
    """What the evidence says of one accumulation."""

    suspects: tuple[Suspect, ...] = ()
    explained: bool = True  # whether they leave a good fit


def standards(pooled: list[Evidence]) -> tuple[float, Array]:
    """Return the factor on the pooled evidence, and the gain that each cause then needs.

    The model's own errors do not average away, so a long pool counts for less than its length.
    """
    correction = pooled[-1].correction
    index_in_a = correction.means[0]
    difficulty = (index_in_a / _HARD_INDEX) ** 2
    difficulty += (correction.fit.wind.dispersion / _HARD_DISPERSION) ** 2
    lasting_share = len(correction.measurement.lagged) / _FLOOR_ROWS * max(difficulty, 1.0)
    floor = 1 / (1 + (len(pooled) - 1) * lasting_share)
    new = len({x.fingerprint for x in pooled}) / len(pooled)  # a replay repeats its minutes

    # On a faint star, photon noise hides the model's errors from the well modelled causes.
    faintness = 1 / (1 + (pooled[-1].counts[0] * index_in_a / _BRIGHT_STAR) ** 2)
    relief = 1 - faintness * (1 - floor)
    return floor * new, np.where(_WELL_MODELLED, relief * _NEEDED_GAINS, _NEEDED_GAINS)


def gain_margins(terms: Array, needed: Array) -> Array:
    """Return by how much each cause's gain passes what it needs, or -1 if its size cannot be.

    The weather must beat the rival. A fault must still gain enough when the rival is fitted too.
    `terms` has the shape (3, causes + 1), or is a stack of such.
    """
    pulls, information, overlaps = np.moveaxis(terms[..., :RIVAL], -2, 0)
    rival_pull = terms[..., 0, RIVAL:]
    rival_information = terms[..., 1, RIVAL:] + 1
    gains = pulls**2 / information
    shares = overlaps / rival_information
    beside_rival = (pulls - shares * rival_pull) ** 2 / (information - shares * overlaps)
    weather = gains - np.maximum(needed, rival_pull**2 / rival_information)
    margins = np.where(_WEATHER, weather, np.minimum(gains, beside_rival) - needed)
    return np.where(SIGNED | (pulls > 0), margins, -1.0)


def investigate(pooled: list[Evidence], latest: Evidence, known: list[Suspect]) -> Suspicion:
    """Return what the pooled evidence calls for. The `known` faults need less of it."""
    discount, needed = standards(pooled)
    traces = np.concatenate([x.traces for x in pooled], axis=1)
    residuals = np.concatenate([x.residuals for x in pooled])
    equations = _Equations(discount * traces @ traces.T, discount * traces @ residuals)
    for fault in known:
        place = CAUSES.index(fault.cause)
        size = USUAL_SIZES[place] * equations.pulls[place] / equations.matrix[place, place]
        if size / fault.size.value > _KNOWN_FAULT_SHARE:
            needed[place] = _KNOWN_FAULT_GAIN
    chosen = _choose(equations, needed, latest)
    suspicion = _suspicion(chosen, equations, latest)
    if suspicion.explained and (~_WEATHER[chosen]).sum() <= 1:
        return suspicion
    if (shade := _likely_shade(equations, latest)) is None:
        return suspicion
    return _suspicion([shade], equations, latest)._replace(explained=False)


class _Equations(NamedTuple):
    """The normal equations for the sizes of all causes."""

    matrix: Array
    pulls: Array

    def without(self, fitted: int) -> "_Equations":
        """Return the equations that are left for the others when this cause is fitted with them."""
        shares = self.matrix[fitted] / (self.matrix[fitted, fitted] + 1e-6)
        return _Equations(
            self.matrix - shares[:, None] * self.matrix[fitted],
            self.pulls - shares * self.pulls[fitted],
        )

    def solve(self, chosen: list[int]) -> tuple[Array, Array]:
        """Return the sizes of these causes, and their errors."""
        covariance = np.linalg.inv(self.matrix[np.ix_(chosen, chosen)] + 1e-9 * np.eye(len(chosen)))
        return covariance @ self.pulls[chosen], np.sqrt(np.diag(covariance))


def _choose(equations: _Equations, needed: Array, latest: Evidence) -> list[int]:
    """Return the causes that the evidence calls for, by adding the likeliest one at a time."""
    chosen, claimed = [], 0.0
    if latest.cloud:
        chosen, equations = [CLOUD], equations.without(CLOUD)
    while len(chosen) < _MAX_CAUSES:
        pulls = equations.pulls
        information = equations.matrix.diagonal() + 1e-6
        margins = gain_margins(np.array([pulls, information, equations.matrix[RIVAL]]), needed)
        margins[chosen] = -1
        odds = {}  # twice their logarithm, for a size that is Gaussian beforehand
        for k in np.flatnonzero(margins > _AFTER_EFFECT * claimed).tolist():
            size = USUAL_SIZES[k] * pulls[k] / information[k]
            doubt = 0.0 if CAUSES[k].is_possible(size, latest.detectors) else _IMPOSSIBLE
            if margins[k] > doubt:
                gain = pulls[k] ** 2 / (information[k] + 1) - math.log1p(information[k])
                odds[k] = gain - doubt - _flux_misfit(CAUSES[k], size, latest)
        if not odds:
            break
        best = max(odds, key=odds.__getitem__)
        chosen.append(best)
        if best in _SHADES:  # its signature is rough, and other causes would claim the rest
            break
        claimed += pulls[best] ** 2 / information[best]
        equations = equations.without(best)
        if not _WEATHER[best]:
            needed = needed.clip(min=_BESIDE_FAULT_GAIN)
    return chosen


def _likely_shade(equations: _Equations, latest: Evidence) -> int | None:
    """Return the shade that explains much of a fit that no single cause mends, if there is one.

    A shade's signature depends on the wind's direction, so other causes would claim the rest.
    """
    brightness = latest.counts / latest.apertures.areas_m2
    gains = equations.pulls.clip(min=0) ** 2 / np.diag(equations.matrix)
    best = max(_SHADES, key=gains.__getitem__)
    lacks_flux = brightness[3] < _SHADED_BRIGHTNESS * brightness[:2].mean()
    if lacks_flux and gains[best] > _SHADES_SHARE * gains.max():
        return best
    return None


def _flux_misfit(cause: Cause, size: float, latest: Evidence) -> float:
    """Return the χ² of the fluxes against the apertures' areas, once the cause is allowed for."""
    change = cause.flux_change(size, latest.counts, latest.apertures)
    logs = np.log(latest.counts / latest.apertures.areas_m2) - change
    return float(np.square((logs - logs.sum() / 4) / _TUBE_SPREAD).sum())


def _suspicion(chosen: list[int], pooled: _Equations, latest: Evidence) -> Suspicion:
    """Size the unit's faults by the pooled evidence, and the weather by the latest alone."""
    sizes, errors = np.zeros((2, RIVAL + 1))
    cloud = latest.cloud
    sizes[chosen], errors[chosen] = pooled.solve(chosen)
    if weather := [k for k in chosen if _WEATHER[k]]:
        sizes[weather] = 0
        residuals = latest.residuals - sizes @ latest.traces
        own = _Equations(latest.traces @ latest.traces.T, latest.traces @ residuals)
        if cloud and CLOUD in weather:
            # Shake is faster than the steps show. So where the fit finds more, they count less.
            fitted = own.solve(weather)[0][weather.index(CLOUD)] * USUAL_SIZES[CLOUD]
            excess = fitted - cloud.value
            precision = (USUAL_SIZES[CLOUD] / max(cloud.error, 2 * excess)) ** 2
            own.matrix[CLOUD, CLOUD] += precision
            own.pulls[CLOUD] += precision * cloud.value / USUAL_SIZES[CLOUD]
        sizes[weather], errors[weather] = own.solve(weather)
    sizes[:RIVAL] = np.where(SIGNED, sizes[:RIVAL], sizes[:RIVAL].clip(min=0))

    before = latest.residuals @ latest.residuals
    after = np.square(latest.residuals - sizes @ latest.traces).sum()
    suspects = (
        _suspect(k, sizes[k], errors[k], latest)._replace(
            look_alikes=_look_alikes(k, pooled, latest)
        )
        for k in chosen
        if sizes[k] or (cloud and k == CLOUD)
    )
    return Suspicion(tuple(suspects), after < max(WORST_MISFIT, _UNEXPLAINED_SHARE * before))


def _look_alikes(named: int, pooled: _Equations, latest: Evidence) -> tuple[Suspect, ...]:
    """Return each crosstalk that explains nearly as much as the named cause does.

    On a bright star, crosstalk can pass for a loss of twinkling, and do three times its harm.
    """
    if not isinstance(CAUSES[named], DeadTime | ScatteredLight):
        return ()
    information = pooled.matrix.diagonal() + 1e-6
    sizes = pooled.pulls / information
    errors = information**-0.5
    gains = sizes * pooled.pulls
    return tuple(
        _suspect(k, sizes[k], errors[k], latest)
        for k in _CROSSTALKS
        if sizes[k] > 0 and gains[k] > _LOOK_ALIKE_SHARE * gains[named]
    )


def _suspect(place: int, size: float, error: float, latest: Evidence) -> Suspect:
    """Return the cause at this place in `CAUSES`, with its size in its own unit."""
    usual = USUAL_SIZES[place]
    return Suspect(
        cause=CAUSES[place],
        size=Estimate(float(size * usual), float(error * usual)),
        signature=latest.signatures[place],
    )
