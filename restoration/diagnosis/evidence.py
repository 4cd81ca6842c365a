"""How strongly the indices call for each cause, in one accumulation and over the last thirty.

The wind fit explains a sound sky, and leaves only noise. Of a cause's signature, the layers can
imitate a part. The rest is its trace t, which shows in the weighted residuals r. So the cause's
size is t·r / t·t, its error is 1/√(t·t), and it lowers χ² by (t·r)² / t·t, which is its gain.
Both t·r and t·t add up over accumulations, whatever their stars.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from restoration.channels import Array
from restoration.corrections import Correction
from restoration.counting.indices import Detectors, as_lagged
from restoration.diagnosis.causes import CAUSES, SLOW_SWING, Cause, Light, ShadedAperture
from restoration.layers.profile import Estimate
from restoration.optics.apertures import Apertures

POOLED = 30  # accumulations

# A gain is the square of a significance. On sound skies by wave optics, the weather's largest
# passes 10, and that of the unit's many faults passes 16, in a few minutes of a thousand.
_WEATHER_GAIN, _FAULT_GAIN = 10.0, 16.0
_AFTER_EFFECT = 0.1  # of a cause's gain: what its linear signature may leave for others to claim
_MOST_CAUSES = 4
_WORST_MISFIT, _UNEXPLAINED_SHARE = 100.0, 0.25  # χ² that no cause explains, and its share of all
_CHANGE = 4.0  # standard errors by which a size must jump to end the pooling
_WINDOWS = np.array([1, 2, 4, 8, 16, POOLED])
_FLOOR_ROWS = 600  # base times after which the model's errors, which do not average, equal noise
_FEW_ROWS = 15  # base times at which the covariance is so rough that the evidence counts half
_SATURATION_DOUBT = 0.1  # of the correction of each index
_DISPERSION_DOUBT = 0.04  # of each index, times the strength: the fit knows no wind direction
_FREE = 100.0  # times its own signal: the error that lets a layer take any value
_FINGERPRINT = np.sqrt([1.0, 2.0, 3.0, 5.0])
_IMPOSSIBLE = 20.0  # the χ² that counts against a size which no real detector has
_TUBE_SPREAD = 0.12  # rms of the logarithms of the tubes' efficiencies
_SHADED_BRIGHTNESS, _SHADES_SHARE = 0.95, 0.3  # of D against A and B; of the largest gain

# Sizes are in units of each cause's usual size. After the causes comes one rival, which is never
# reported: that the correction for saturation is too large or too small as a whole.
_RIVAL = len(CAUSES)
_USUAL = np.array([cause.usual_size for cause in CAUSES])
_SIGNED = np.array([cause.signed for cause in CAUSES])
_WEATHER = np.array([cause.weather for cause in CAUSES])
_WELL_MODELLED = np.array([cause.well_modelled for cause in CAUSES])
_NEEDED_GAINS = np.where(_WEATHER, _WEATHER_GAIN, _FAULT_GAIN)
_CLOUD = CAUSES.index(SLOW_SWING)
_SHADES = [k for k, cause in enumerate(CAUSES) if isinstance(cause, ShadedAperture)]


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one accumulation says of each cause."""

    signatures: Array  # shape (causes, 24): what a unit size adds to the lagged indices
    traces: Array  # shape (causes + 1, 24)
    residuals: Array  # shape (24,)
    rows: int  # its base times
    fingerprint: float  # the same only for the same counts
    counts: Array  # the star's, in the four channels
    apertures: Apertures
    detectors: Detectors
    cloud: Estimate | None  # the size of the slow swing, if the flux itself shows one


class Suspect(NamedTuple):
    """A cause that the evidence calls for."""

    cause: Cause
    size: Estimate
    signature: Array  # what a unit size adds to the 24 lagged indices


class Suspicion(NamedTuple):
    suspects: tuple[Suspect, ...] = ()
    explained: bool = True  # whether they leave a good fit


def weigh(
    corrections: Sequence[Correction], light: Light, clouds: Sequence[Estimate | None]
) -> list[Evidence]:
    """Return the evidence of each accumulation of a stack."""
    fits = [correction.fit for correction in corrections]
    white, signals = np.array([x.whitener for x in fits]), np.array([x.signals for x in fits])
    ratios = np.array([[correction.weak_ratios] for correction in corrections])
    rows = np.array([len(correction.measurement.lagged) for correction in corrections])
    signatures = as_lagged(np.concatenate([cause.signature(light) for cause in CAUSES], axis=1))
    saturation = np.array([[x.indices] for x in fits]) * np.log(ratios)
    patterns = np.concatenate([signatures * ratios * _USUAL[:, None], saturation], axis=1)

    # Whitening once more takes out what the layers can imitate, and what the model leaves open.
    dispersion = np.array([[x.wind.dispersion * x.indices] for x in fits])
    open_errors = np.hypot(_SATURATION_DOUBT * saturation, _DISPERSION_DOUBT * dispersion)
    doubts = np.concatenate([_FREE * signals, white * open_errors], axis=2)
    again = np.linalg.inv(np.linalg.cholesky(np.eye(24) + doubts @ doubts.mT))
    again /= np.hypot(1, _FEW_ROWS / rows)[:, None, None]
    traces = patterns @ (again @ white).mT
    residuals = again @ np.array([x.residuals for x in fits])[..., None]
    return [
        Evidence(
            signatures=signatures[place],
            traces=traces[place],
            residuals=residuals[place, :, 0],
            rows=int(rows[place]),
            fingerprint=float(light.counts[place, 0] @ _FINGERPRINT),
            counts=light.star[place, 0],
            apertures=light.apertures,
            detectors=light.detectors,
            cloud=clouds[place],
        )
        for place in range(len(fits))
    ]


class History:
    """The evidence of one unit's latest accumulations. It must be given each once, in order."""

    def __init__(self) -> None:
        self._evidence: list[Evidence] = []
        self._terms = np.zeros((POOLED - 1, 3, _RIVAL + 1))  # zeros stand for the time before it

    def add(self, stack: Sequence[Evidence]) -> list[Suspicion]:
        """Take in more accumulations, and return what each calls for with those before it."""
        evidence, first = [*self._evidence, *stack], len(self._evidence)
        terms = np.concatenate([self._terms, _terms(stack)])
        self._evidence, self._terms = evidence[1 - POOLED :], terms[1 - POOLED :].copy()

        windows, sums = _steady_sums(terms)
        suspicions = []
        for end, window, pooled_sums in zip(count(first + 1), windows.tolist(), sums):
            pooled = evidence[max(end - window, 0) : end]
            discount, needed = _standards(pooled)
            latest = pooled[-1]
            if latest.cloud or _margins(discount * pooled_sums, needed).max() > 0:
                suspicions.append(_investigate(pooled))
            else:
                misfit = float(latest.residuals @ latest.residuals)
                suspicions.append(Suspicion(explained=misfit < _WORST_MISFIT))
        return suspicions


def _terms(stack: Sequence[Evidence]) -> Array:
    """Return each trace's products with the residuals, with itself and with the rival's trace."""
    traces, residuals = np.array([x.traces for x in stack]), np.array([x.residuals for x in stack])
    pulls, overlaps = traces @ residuals[..., None], traces @ traces[:, _RIVAL, :, None]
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
    floor = 1 / (1 + (len(pooled) - 1) * pooled[-1].rows / _FLOOR_ROWS)
    new = len({x.fingerprint for x in pooled}) / len(pooled)  # a replay repeats its minutes
    return floor * new, np.where(_WELL_MODELLED, floor * _NEEDED_GAINS, _NEEDED_GAINS)


def _margins(terms: Array, needed: Array) -> Array:
    """Return by how much each cause's gain passes what it needs, or -1 if its size cannot be.

    The weather must beat the rival. A fault must still gain enough when the rival is fitted too.
    """
    pulls, information, overlaps = terms[:, :_RIVAL]
    rival_pull, rival_information = terms[0, _RIVAL], terms[1, _RIVAL] + 1
    gains = pulls**2 / information
    shares = overlaps / rival_information
    beside_rival = (pulls - shares * rival_pull) ** 2 / (information - shares * overlaps)
    weather = gains - np.maximum(needed, rival_pull**2 / rival_information)
    margins = np.where(_WEATHER, weather, np.minimum(gains, beside_rival) - needed)
    return np.where(_SIGNED | (pulls > 0), margins, -1.0)


def _investigate(pooled: list[Evidence]) -> Suspicion:
    (discount, needed), latest = _standards(pooled), pooled[-1]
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
    while len(chosen) < _MOST_CAUSES:
        pulls, information = equations.pulls, equations.matrix.diagonal() + 1e-6
        margins = _margins(np.array([pulls, information, equations.matrix[_RIVAL]]), needed)
        margins[chosen] = -1
        # Twice the logarithm of the odds, for a size that is Gaussian beforehand.
        odds = {
            k: pulls[k] ** 2 / (information[k] + 1)
            - math.log1p(information[k])
            - _implausibility(CAUSES[k], _USUAL[k] * pulls[k] / information[k], latest)
            for k in np.flatnonzero(margins > _AFTER_EFFECT * claimed).tolist()
        }
        if not odds:
            break
        chosen.append(best := max(odds, key=odds.__getitem__))
        claimed += pulls[best] ** 2 / information[best]
        equations = equations.without(best)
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


def _implausibility(cause: Cause, size: float, latest: Evidence) -> float:
    """Return what speaks against a cause of this size besides the indices, as a χ².

    Once the cause is allowed for, the fluxes should go as the apertures' areas.
    """
    change = cause.flux_change(size, latest.counts, latest.apertures)
    logs = np.log(latest.counts / latest.apertures.areas_m2) - change
    misfit = float(np.square((logs - logs.sum() / 4) / _TUBE_SPREAD).sum())
    return misfit if cause.is_possible(size, latest.detectors) else misfit + _IMPOSSIBLE


def _suspicion(chosen: list[int], pooled: _Equations, latest: Evidence) -> Suspicion:
    """Size the unit's faults by the pooled evidence, and the weather by the latest alone."""
    (sizes, errors), cloud = np.zeros((2, _RIVAL + 1)), latest.cloud
    sizes[chosen], errors[chosen] = pooled.solve(chosen)
    if weather := [k for k in chosen if _WEATHER[k]]:
        sizes[weather] = 0
        residuals = latest.residuals - sizes @ latest.traces
        own = _Equations(latest.traces @ latest.traces.T, latest.traces @ residuals)
        if cloud and _CLOUD in weather:
            # Shake is faster than the steps show. So where the fit finds more, they count less.
            excess = own.solve(weather)[0][weather.index(_CLOUD)] * _USUAL[_CLOUD] - cloud.value
            precision = (_USUAL[_CLOUD] / max(cloud.error, 2 * excess)) ** 2
            own.matrix[_CLOUD, _CLOUD] += precision
            own.pulls[_CLOUD] += precision * cloud.value / _USUAL[_CLOUD]
        sizes[weather], errors[weather] = own.solve(weather)
    sizes[:_RIVAL] = np.where(_SIGNED, sizes[:_RIVAL], sizes[:_RIVAL].clip(min=0))

    before = latest.residuals @ latest.residuals
    after = np.square(latest.residuals - sizes @ latest.traces).sum()
    suspects = (
        Suspect(
            cause=CAUSES[k],
            size=Estimate(float(sizes[k] * _USUAL[k]), float(errors[k] * _USUAL[k])),
            signature=latest.signatures[k],
        )
        for k in chosen
        if sizes[k] or (cloud and k == _CLOUD)
    )
    return Suspicion(tuple(suspects), after < max(_WORST_MISFIT, _UNEXPLAINED_SHARE * before))
