"""How strongly the indices call for each cause, in one accumulation and over the last thirty.

The wind fit explains a sound sky, and leaves only noise. Of a cause's signature, the layers can
imitate a part. The rest is its trace t, which shows in the weighted residuals r. So the cause's
size is t·r / t·t, its error is 1/√(t·t), and it lowers χ² by (t·r)² / t·t, which is its gain.
Both t·r and t·t add up over accumulations, whatever their stars.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from restoration.channels import Array
from restoration.corrections import Correction
from restoration.counting.indices import as_lagged
from restoration.diagnosis.causes import CAUSES, SLOW_SWING, Cause, Light, ShadedAperture
from restoration.layers.profile import Estimate
from restoration.optics.apertures import Apertures

POOLED = 30  # accumulations

# A gain is the square of a significance. On sound skies by wave optics, the weather's largest
# passes 10, and that of the unit's many faults passes 16, in a few minutes of a thousand.
_WEATHER_GAIN, _FAULT_GAIN = 10.0, 16.0
_AFTER_EFFECT = 0.05  # of a cause's gain: what its linear signature may leave for others to claim
_MOST_CAUSES = 4
_WORST_MISFIT, _UNEXPLAINED_SHARE = 100.0, 0.25  # χ² that no cause explains, and its share of all
_CHANGE = 4.0  # standard errors by which a size must jump to end the pooling
_WINDOWS = np.array([1, 2, 4, 8, 16, POOLED])
_FLOOR_ROWS = 600  # base times after which the model's errors, which do not average, equal noise
_FEW_ROWS = 15  # base times at which the covariance is so rough that the evidence counts half
_SATURATION_DOUBT = 0.1  # of the correction of each index
_FREE = 100.0  # times its own signal: the error that lets a layer take any value
_TUBE_SPREAD = 0.12  # rms of the logarithms of the tubes' efficiencies
_SHADED_BRIGHTNESS, _SHADES_SHARE = 0.95, 0.3  # of D against A and B; of the largest gain

# Sizes are in units of each cause's usual size. After the causes comes one rival, which is never
# reported: that the correction for saturation is too large or too small as a whole.
_RIVAL = len(CAUSES)
_USUAL = np.array([cause.usual_size for cause in CAUSES])
_SIGNED = np.array([cause.signed for cause in CAUSES])
_WEATHER = np.array([cause.weather for cause in CAUSES])
_CLOUD = CAUSES.index(SLOW_SWING)
_SHADES = [k for k, cause in enumerate(CAUSES) if isinstance(cause, ShadedAperture)]


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one accumulation says of each cause."""

    signatures: Array  # shape (causes, 24): what a unit size adds to the lagged indices
    traces: Array  # shape (causes + 1, 24)
    residuals: Array  # shape (24,)
    pulls: Array  # t·r
    information: Array  # t·t
    rows: int
    counts: Array  # the star's, in the four channels


class Suspect(NamedTuple):
    """A cause that the evidence calls for."""

    cause: Cause
    size: Estimate
    signature: Array  # what a unit size adds to the 24 lagged indices


class Suspicion(NamedTuple):
    suspects: tuple[Suspect, ...] = ()
    explained: bool = True  # whether they leave a good fit


def weigh(corrections: Sequence[Correction], light: Light) -> list[Evidence]:
    """Return the evidence of each accumulation of a stack."""
    fits = [correction.fit for correction in corrections]
    white, signals = np.array([x.whitener for x in fits]), np.array([x.signals for x in fits])
    ratios = np.array([[correction.weak_ratios] for correction in corrections])
    rows = np.array([len(correction.measurement.lagged) for correction in corrections])
    signatures = as_lagged(np.concatenate([cause.signature(light) for cause in CAUSES], axis=1))
    saturation = np.array([[x.indices] for x in fits]) * np.log(ratios)
    patterns = np.concatenate([signatures * ratios * _USUAL[:, None], saturation], axis=1)

    # Whitening once more takes out what the layers can imitate, and what saturation leaves open.
    doubts = np.concatenate([_FREE * signals, _SATURATION_DOUBT * white * saturation], axis=2)
    again = np.linalg.inv(np.linalg.cholesky(np.eye(24) + doubts @ doubts.mT))
    again /= np.hypot(1, _FEW_ROWS / rows)[:, None, None]
    traces = patterns @ (again @ white).mT
    residuals = again @ np.array([x.residuals for x in fits])[..., None]
    pulls, information = (traces @ residuals)[..., 0], np.square(traces).sum(axis=2)
    return [
        Evidence(
            signatures=signatures[place],
            traces=traces[place],
            residuals=residuals[place, :, 0],
            pulls=pulls[place],
            information=information[place],
            rows=int(rows[place]),
            counts=light.star[place, 0],
        )
        for place in range(len(fits))
    ]


class History:
    """The evidence of one unit's latest accumulations. It must be given each once, in order."""

    def __init__(self) -> None:
        self._evidence: deque[Evidence] = deque(maxlen=POOLED)  # the newest first
        self._terms = np.zeros((POOLED, 2, _RIVAL + 1))  # their pulls and information

    def add(self, evidence: Evidence, cloud: Estimate | None, apertures: Apertures) -> Suspicion:
        """Take in an accumulation, and return the causes that it and those before it call for.

        `cloud` is the size of the slow swing, if the flux itself shows one.
        """
        self._evidence.appendleft(evidence)
        self._terms[1:] = self._terms[:-1]
        self._terms[0] = evidence.pulls, evidence.information
        sums = self._terms.cumsum(axis=0)[_WINDOWS - 1]
        window = _steady_window(sums)
        pooled = list(self._evidence)[: _WINDOWS[window]]
        discount = 1 / (1 + sum(x.rows for x in pooled[1:]) / _FLOOR_ROWS)
        pulls, information = sums[window, :, :_RIVAL]
        if cloud is None and (discount * pulls**2 <= _WEATHER_GAIN * information).all():
            return Suspicion(
                explained=bool(evidence.residuals @ evidence.residuals < _WORST_MISFIT)
            )

        traces = np.hstack([x.traces for x in pooled])
        equations = _Equations(discount * traces @ traces.T, discount * sums[window, 0])
        chosen = _choose(equations, evidence.counts, apertures, cloudy=cloud is not None)
        suspicion = _suspicion(chosen, equations, evidence, cloud)
        if suspicion.explained and (~_WEATHER[chosen]).sum() <= 1:
            return suspicion
        if (shade := _likely_shade(equations, evidence.counts, apertures)) is None:
            return suspicion
        return _suspicion([shade], equations, evidence, None)._replace(explained=False)


def _steady_window(sums: Array) -> int:
    """Return the number of the longest window in which no cause has changed its size."""
    (pulls, information), steps = sums[:-1].transpose(1, 0, 2), np.diff(sums, axis=0)
    older_pulls, older_information = steps.transpose(1, 0, 2)
    jumps = np.square(pulls * older_information - older_pulls * information)
    variances = information * older_information * (information + older_information)
    changed = (jumps > _CHANGE**2 * variances).any(axis=1)
    return int(changed.argmax()) if changed.any() else len(changed)


class _Equations(NamedTuple):
    """The normal equations for the sizes of all causes."""

    matrix: Array
    pulls: Array

    def given(self, known: list[int]) -> tuple[Array, Array]:
        """Return each cause's pull and information, when the known ones are fitted with it."""
        matrix = self.matrix[np.ix_(known, known)] + np.diag(np.equal(known, _RIVAL) + 1e-9)
        shares = np.linalg.solve(matrix, self.matrix[known])
        pulls = self.pulls - self.pulls[known] @ shares
        information = np.diag(self.matrix) - (shares * self.matrix[known]).sum(axis=0)
        return pulls, information.clip(min=1e-6)

    def solve(self, chosen: list[int]) -> tuple[Array, Array]:
        """Return the sizes of these causes, and their errors."""
        covariance = np.linalg.inv(self.matrix[np.ix_(chosen, chosen)] + 1e-9 * np.eye(len(chosen)))
        return covariance @ self.pulls[chosen], np.sqrt(np.diag(covariance))


def _choose(equations: _Equations, counts: Array, apertures: Apertures, cloudy: bool) -> list[int]:
    """Return the causes that the evidence calls for, by adding the likeliest one at a time."""
    chosen = [_CLOUD] if cloudy else []
    claimed = 0.0
    while len(chosen) < _MOST_CAUSES:
        pulls, information = equations.given(chosen)
        gains = pulls**2 / information
        beside_rival, information_beside = equations.given([*chosen, _RIVAL])
        rival_gain = pulls[_RIVAL] ** 2 / (information[_RIVAL] + 1)
        margins = np.where(
            _WEATHER,
            gains[:_RIVAL] - max(_WEATHER_GAIN, rival_gain),
            np.minimum(gains, beside_rival**2 / information_beside)[:_RIVAL] - _FAULT_GAIN,
        )
        possible = (margins > _AFTER_EFFECT * claimed) & (_SIGNED | (pulls[:_RIVAL] > 0))
        possible[chosen] = False
        if not possible.any():
            break
        # Twice the logarithm of the odds, for a size that is Gaussian beforehand.
        odds = pulls**2 / (information + 1) - np.log1p(information)
        odds_with_flux = {
            k: odds[k] - _flux_misfit(CAUSES[k], pulls[k] / information[k], counts, apertures)
            for k in np.flatnonzero(possible).tolist()
        }
        chosen.append(max(odds_with_flux, key=odds_with_flux.__getitem__))
        claimed += gains[chosen[-1]]
    return chosen


def _likely_shade(equations: _Equations, counts: Array, apertures: Apertures) -> int | None:
    """Return the shade that explains much of a fit that no single cause mends, if there is one.

    A shade's signature depends on the wind's direction, so other causes would claim the rest.
    """
    brightness = counts / apertures.areas_m2
    gains = equations.pulls.clip(min=0) ** 2 / np.diag(equations.matrix)
    best = max(_SHADES, key=gains.__getitem__)
    lacks_flux = brightness[3] < _SHADED_BRIGHTNESS * brightness[:2].mean()
    return best if lacks_flux and gains[best] > _SHADES_SHARE * gains.max() else None


def _flux_misfit(cause: Cause, size: float, counts: Array, apertures: Apertures) -> float:
    """Return the χ² of the fluxes against the apertures' areas, once the cause is allowed for."""
    change = cause.flux_change(size * cause.usual_size, counts, apertures)
    logs = np.log(counts / apertures.areas_m2) - change
    return float(np.square((logs - logs.sum() / 4) / _TUBE_SPREAD).sum())


def _suspicion(
    chosen: list[int], pooled: _Equations, latest: Evidence, cloud: Estimate | None
) -> Suspicion:
    """Size the unit's faults by the pooled evidence, and the weather by the latest alone."""
    sizes, errors = np.zeros((2, _RIVAL + 1))
    sizes[chosen], errors[chosen] = pooled.solve(chosen)
    if weather := [k for k in chosen if _WEATHER[k]]:
        sizes[weather] = 0
        residuals = latest.residuals - sizes @ latest.traces
        own = _Equations(latest.traces @ latest.traces.T, latest.traces @ residuals)
        if cloud:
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
