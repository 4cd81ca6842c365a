"""Which causes the evidence calls for, pooled over as many accumulations as tell the same.

Pulls and information add up over accumulations, whatever their stars. Sizes here are in units of
each cause's usual size.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from restoration.channels import Array
from restoration.diagnosis.causes import CAUSES, SLOW_SWING, Cause, ShadedAperture
from restoration.diagnosis.evidence import RIVAL, SIGNED, USUAL_SIZES, Evidence
from restoration.diagnosis.slight_crosstalk import CROSSTALK, slight_crosstalk
from restoration.layers.profile import Estimate

POOLED = 30  # accumulations

# A gain is the square of a significance. On sound skies by wave optics, the weather's largest
# passes 10, and that of the unit's many faults passes 16, in a few minutes of a thousand.
_WEATHER_GAIN, _FAULT_GAIN = 10.0, 16.0
_BESIDE_FAULT_GAIN = 25.0  # what any further cause needs, once the unit has a fault
_AFTER_EFFECT = 0.1  # of a cause's gain: what its linear signature may leave for others to claim
_MAX_CAUSES = 4
_HARMS_KEPT = 8
_WORST_MISFIT, _UNEXPLAINED_SHARE = 100.0, 0.25  # χ² that no cause explains, and its share of all
_CHANGE = 4.0  # standard errors by which a size must jump to end the pooling
_WINDOWS = np.array([1, 2, 4, 8, 16, POOLED])
_FLOOR_ROWS = 600  # base times after which the model's errors, which do not average, equal noise
_MEAN_FIT_STEP = 10  # accumulations between fits of the pooled mean, and the fewest for one
_IMPOSSIBLE = 30.0  # the χ² that counts against a size which no real detector has
_TUBE_SPREAD = 0.12  # rms of the logarithms of the tubes' efficiencies
_SHADED_BRIGHTNESS, _SHADES_SHARE = 0.95, 0.3  # of D against A and B; of the largest gain

_WEATHER = np.array([cause.weather for cause in CAUSES])
_WELL_MODELLED = np.array([cause.well_modelled for cause in CAUSES])
_NEEDED_GAINS = np.where(_WEATHER, _WEATHER_GAIN, _FAULT_GAIN)
_CLOUD = CAUSES.index(SLOW_SWING)
_SHADES = [k for k, cause in enumerate(CAUSES) if isinstance(cause, ShadedAperture)]


class Suspect(NamedTuple):
    """A cause that the evidence calls for."""

    cause: Cause
    size: Estimate
    signature: Array  # what a unit size adds to the 24 lagged indices


class Suspicion(NamedTuple):
    """What the evidence says of one accumulation."""

    suspects: tuple[Suspect, ...] = ()
    explained: bool = True  # whether they leave a good fit


class History:
    """The evidence of one unit's latest accumulations. It must be given each once, in order."""

    def __init__(self) -> None:
        self._evidence: list[Evidence] = []
        self._terms = np.zeros((POOLED - 1, 3, RIVAL + 1))  # zeros stand for the time before it
        self._harms: list[float] = []
        self._count = 0  # of all accumulations so far
        self._crosstalk: Estimate | None = None  # as the latest fit of the pooled mean found it

    def lasting_harm(self, harm: float) -> float:
        """Take in the harm of the next accumulation's faults, and return the harm to judge it by.

        One accumulation's figure is noisy. So while a fault lasts, the recent mean counts too.
        """
        self._harms = [*self._harms[1 - _HARMS_KEPT :], min(harm, 1.0)] if harm else []
        return max(harm, sum(self._harms) / max(len(self._harms), 1))

    def add(self, stack: Sequence[Evidence]) -> list[Suspicion]:
        """Take in more accumulations, and return what each calls for with those before it."""
        lasting = [_without_cloud(x) if x.cloud else x for x in stack]
        evidence, first = [*self._evidence, *lasting], len(self._evidence)
        terms = np.concatenate([self._terms, _terms(lasting)])
        self._evidence, self._terms = evidence[1 - POOLED :], terms[1 - POOLED :].copy()

        windows, sums = _steady_sums(terms)
        pools = [
            evidence[max(end - window, 0) : end]
            for end, window in enumerate(windows.tolist(), start=first + 1)
        ]
        discounts, needed = map(np.array, zip(*map(_standards, pools), strict=True))
        margins = _margins(discounts[:, None, None] * sums, needed).max(axis=1)
        suspicions = []
        for latest, pooled, margin in zip(stack, pools, margins, strict=True):
            if latest.cloud or margin > 0:
                suspicions.append(_investigate(pooled, latest))
            else:
                misfit = float(latest.residuals @ latest.residuals)
                suspicions.append(Suspicion(explained=misfit < _WORST_MISFIT))
        return list(map(_with_crosstalk, suspicions, self._slight_crosstalk(pools), stack))

    def _slight_crosstalk(self, pools: list[list[Evidence]]) -> list[Estimate | None]:
        """Return the crosstalk that each pool's mean shows.

        The mean changes slowly, so only every few accumulations is it fitted again.
        """
        due = [
            place
            for place, pool in enumerate(pools)
            if (self._count + place + 1) % _MEAN_FIT_STEP == 0 and len(pool) >= _MEAN_FIT_STEP
        ]
        self._count += len(pools)
        fitted = dict(zip(due, slight_crosstalk([pools[place] for place in due]), strict=True))
        sizes = []
        for place, pool in enumerate(pools):
            if len(pool) < _MEAN_FIT_STEP:
                self._crosstalk = None
            elif place in fitted:
                self._crosstalk = fitted[place]
            sizes.append(self._crosstalk)
        return sizes


def _with_crosstalk(suspicion: Suspicion, size: Estimate | None, latest: Evidence) -> Suspicion:
    """Add slight crosstalk to the suspects, unless another fault could account for it."""
    if size is None or not all(x.cause.weather for x in suspicion.suspects):
        return suspicion
    suspect = Suspect(cause=CAUSES[CROSSTALK], size=size, signature=latest.signatures[CROSSTALK])
    return suspicion._replace(suspects=(*suspicion.suspects, suspect))


def _without_cloud(evidence: Evidence) -> Evidence:
    """Return the evidence that is left when its cloud is fitted. Only that bears on other rows."""
    cloud = evidence.traces[_CLOUD] / np.linalg.norm(evidence.traces[_CLOUD])
    return replace(
        evidence,
        # A thousandth of the cloud's own trace stays, so that its information is never zero.
        traces=evidence.traces - 0.999 * np.outer(evidence.traces @ cloud, cloud),
        residuals=evidence.residuals - (evidence.residuals @ cloud) * cloud,
    )


def _terms(stack: Sequence[Evidence]) -> Array:
    """Return each trace's products with the residuals, with itself and with the rival's trace."""
    traces, residuals = np.array([x.traces for x in stack]), np.array([x.residuals for x in stack])
    pulls, overlaps = traces @ residuals[..., None], traces @ traces[:, RIVAL, :, None]
    return np.stack([pulls[..., 0], np.square(traces).sum(axis=2), overlaps[..., 0]], axis=1)


def _steady_sums(terms: Array) -> tuple[Array, Array]:
    """Return the longest window in which no cause has changed its size, and the terms' sums in it.

    There is one of each for every accumulation that has `POOLED - 1` others before it.
    """
    running, sums = np.zeros_like(terms[POOLED - 1 :]), []
    for age in range(POOLED):
        running = running + terms[POOLED - 1 - age : len(terms) - age]
        if age + 1 in _WINDOWS:
            sums.append(running)
    pulls, information, _ = np.moveaxis(np.array(sums[:-1]), 2, 0)
    older_pulls, older_information, _ = np.moveaxis(np.diff(sums, axis=0), 2, 0)
    jumps = np.square(pulls * older_information - older_pulls * information)
    variances = information * older_information * (information + older_information)
    steady = (jumps <= _CHANGE**2 * variances).all(axis=2).cumprod(axis=0).sum(axis=0)
    return _WINDOWS[steady], np.array(sums)[steady, np.arange(len(steady))]


def _standards(pooled: list[Evidence]) -> tuple[float, Array]:
    """Return the factor on the pooled evidence, and the gain that each cause then needs."""
    rows = len(pooled[-1].correction.measurement.lagged)
    floor = 1 / (1 + (len(pooled) - 1) * rows / _FLOOR_ROWS)
    new = len({x.fingerprint for x in pooled}) / len(pooled)  # a replay repeats its minutes
    return floor * new, np.where(_WELL_MODELLED, floor * _NEEDED_GAINS, _NEEDED_GAINS)


def _margins(terms: Array, needed: Array) -> Array:
    """Return by how much each cause's gain passes what it needs, or -1 if its size cannot be.

    The weather must beat the rival. A fault must still gain enough when the rival is fitted too.
    `terms` has the shape (3, causes + 1), or is a stack of such.
    """
    pulls, information, overlaps = np.moveaxis(terms[..., :RIVAL], -2, 0)
    rival_pull, rival_information = terms[..., 0, RIVAL:], terms[..., 1, RIVAL:] + 1
    gains = pulls**2 / information
    shares = overlaps / rival_information
    beside_rival = (pulls - shares * rival_pull) ** 2 / (information - shares * overlaps)
    weather = gains - np.maximum(needed, rival_pull**2 / rival_information)
    margins = np.where(_WEATHER, weather, np.minimum(gains, beside_rival) - needed)
    return np.where(SIGNED | (pulls > 0), margins, -1.0)


def _investigate(pooled: list[Evidence], latest: Evidence) -> Suspicion:
    discount, needed = _standards(pooled)
    traces = np.concatenate([x.traces for x in pooled], axis=1)
    residuals = np.concatenate([x.residuals for x in pooled])
    equations = _Equations(discount * traces @ traces.T, discount * traces @ residuals)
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
        chosen, equations = [_CLOUD], equations.without(_CLOUD)
    while len(chosen) < _MAX_CAUSES:
        pulls, information = equations.pulls, equations.matrix.diagonal() + 1e-6
        margins = _margins(np.array([pulls, information, equations.matrix[RIVAL]]), needed)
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
        chosen.append(best := max(odds, key=odds.__getitem__))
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
    return best if lacks_flux and gains[best] > _SHADES_SHARE * gains.max() else None


def _flux_misfit(cause: Cause, size: float, latest: Evidence) -> float:
    """Return the χ² of the fluxes against the apertures' areas, once the cause is allowed for."""
    change = cause.flux_change(size, latest.counts, latest.apertures)
    logs = np.log(latest.counts / latest.apertures.areas_m2) - change
    return float(np.square((logs - logs.sum() / 4) / _TUBE_SPREAD).sum())


def _suspicion(chosen: list[int], pooled: _Equations, latest: Evidence) -> Suspicion:
    """Size the unit's faults by the pooled evidence, and the weather by the latest alone."""
    (sizes, errors), cloud = np.zeros((2, RIVAL + 1)), latest.cloud
    sizes[chosen], errors[chosen] = pooled.solve(chosen)
    if weather := [k for k in chosen if _WEATHER[k]]:
        sizes[weather] = 0
        residuals = latest.residuals - sizes @ latest.traces
        own = _Equations(latest.traces @ latest.traces.T, latest.traces @ residuals)
        if cloud and _CLOUD in weather:
            # Shake is faster than the steps show. So where the fit finds more, they count less.
            fitted = own.solve(weather)[0][weather.index(_CLOUD)] * USUAL_SIZES[_CLOUD]
            excess = fitted - cloud.value
            precision = (USUAL_SIZES[_CLOUD] / max(cloud.error, 2 * excess)) ** 2
            own.matrix[_CLOUD, _CLOUD] += precision
            own.pulls[_CLOUD] += precision * cloud.value / USUAL_SIZES[_CLOUD]
        sizes[weather], errors[weather] = own.solve(weather)
    sizes[:RIVAL] = np.where(SIGNED, sizes[:RIVAL], sizes[:RIVAL].clip(min=0))

    before = latest.residuals @ latest.residuals
    after = np.square(latest.residuals - sizes @ latest.traces).sum()
    suspects = (
        Suspect(
            cause=CAUSES[k],
            size=Estimate(float(sizes[k] * USUAL_SIZES[k]), float(errors[k] * USUAL_SIZES[k])),
            signature=latest.signatures[k],
        )
        for k in chosen
        if sizes[k] or (cloud and k == _CLOUD)
    )
    return Suspicion(tuple(suspects), after < max(_WORST_MISFIT, _UNEXPLAINED_SHARE * before))
