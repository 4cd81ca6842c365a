"""From suspicion to findings: take out the weather, and measure the harm that each cause does.

The harm is measured by restoring the accumulation again without the cause. That restoration is the
same for every method, so all methods flag the same rows.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from restoration.channels import Array
from restoration.corrections import Correction, Corrector
from restoration.corrections.wind import HEIGHTS_M
from restoration.counting.indices import Detectors
from restoration.diagnosis.causes import ShadedAperture
from restoration.diagnosis.finding import Finding, Shifts
from restoration.diagnosis.history import History
from restoration.diagnosis.suspects import Suspect, Suspicion
from restoration.layers.profile import Estimate
from restoration.methods.least_squares import mean_equations, prior_costs
from restoration.methods.nnls import nnls
from restoration.stacks import solve_in_stacks

# What noise and the method's own errors allow on a sound unit. A harm is in units of this.
TOLERANCE = Shifts(intensity=0.12, theta0=0.04, tau0=0.15, octaves=0.55)
_SPOILING_FAULT = 0.5  # the other half is left to the noise
_SPOILING_DOUBT = 0.7  # of a correction for the weather, whose stated error is a cautious one
_TELLING_HARM = 0.35
_SIZE_ERROR = 0.1  # relative: a signature is only the first term of a series
_DAMPING = 0.8


@dataclass(frozen=True, eq=False)
class Verdict:
    """An accumulation's correction without the weather, and what was found in it."""

    correction: Correction
    findings: tuple[Finding, ...]
    doubt: Shifts  # the errors that taking out the weather adds


class _Sky(NamedTuple):
    """The results by which a harm is judged."""

    layers: Array  # from the ten indices, at `HEIGHTS_M`
    unbiased_total: float
    tau0_ms: float


class Case(NamedTuple):
    """An accumulation to be judged."""

    correction: Correction
    suspicion: Suspicion
    lamp_in_background: bool  # then a lamp's steady light has been taken out with the sky's


def judge(
    cases: Sequence[Case], history: History, corrector: Corrector, detectors: Detectors
) -> list[Verdict]:
    """Return the verdict on each of these accumulations, which follow one another."""
    ailing = [case for case in cases if case.suspicion.suspects]
    cleared = _without_weather(ailing, corrector)
    trials = [
        correction.less(_trial_size(tried) * tried.signature)
        for correction, case in zip(cleared, ailing, strict=True)
        for suspect in case.suspicion.suspects
        for tried in (suspect, *suspect.look_alikes)
    ]
    trial_skies = iter(_skies(corrector.correct(trials), corrector))
    restored = zip(cleared, _skies(cleared, corrector), strict=True)
    verdicts = []
    for case in cases:
        if case.suspicion.suspects:
            correction, sky = next(restored)
        else:
            correction, sky = case.correction, None
        shifts = []
        for suspect in case.suspicion.suspects:  # each is judged by the worst that it may be
            tried = [_shifts(sky, next(trial_skies)) for _ in (suspect, *suspect.look_alikes)]
            shifts.append(max(tried, key=_harm))
        verdicts.append(_verdict(case._replace(correction=correction), shifts, history, detectors))
    return verdicts


def _trial_size(suspect: Suspect) -> float:
    """Return all that a fault may be. The weather is out already, so only its error is tried."""
    size, error = suspect.size
    return error if suspect.cause.weather else size + math.copysign(error, size)


def _without_weather(cases: Sequence[Case], corrector: Corrector) -> list[Correction]:
    measurements = {}
    for place, (correction, suspicion, _) in enumerate(cases):
        if weather := [x.size.value * x.signature for x in suspicion.suspects if x.cause.weather]:
            measurements[place] = correction.less(np.sum(weather, axis=0))
    cleared = dict(zip(measurements, corrector.correct(list(measurements.values())), strict=True))
    return [cleared.get(place) or case.correction for place, case in enumerate(cases)]


def _skies(corrections: Sequence[Correction | None], corrector: Corrector) -> list[_Sky | None]:
    def restore(stack: list[Correction]) -> list[_Sky]:
        airmasses = np.array([x.measurement.airmass for x in stack])
        weights = corrector.weights.at_each(HEIGHTS_M, airmasses)
        matrices, targets, _ = mean_equations(
            weights, np.array([x.indices for x in stack]), _DAMPING
        )
        profiles = nnls(matrices, targets, prior_costs(matrices, targets))[:, 0]
        return [
            _Sky(layers, float(x.fit.wind.intensities.sum()), x.fit.wind.tau0_ms.value)
            for x, layers in zip(stack, profiles, strict=True)
        ]

    fitted = [x for x in corrections if x]
    skies = iter(solve_in_stacks(fitted, lambda x: len(x.measurement.lagged), restore))
    return [next(skies) if x else None for x in corrections]


def _shifts(one: _Sky | None, other: _Sky | None) -> Shifts:
    if not (one and other and one.layers.any() and other.layers.any()):
        return Shifts(1.0, 1.0, 1.0, 1.0)  # the cause decides whether there is any result
    totals = one.layers.sum() / other.layers.sum()
    moments = HEIGHTS_M ** (5 / 3)
    shifted = np.cumsum(one.layers - totals * other.layers)[:-1] / one.layers.sum()
    return Shifts(
        intensity=max(abs(np.log(totals)), abs(np.log(one.unbiased_total / other.unbiased_total))),
        theta0=0.6 * abs(math.log(float(one.layers @ moments) / float(other.layers @ moments))),
        tau0=abs(np.log(one.tau0_ms / other.tau0_ms)),
        octaves=np.abs(shifted) @ np.diff(np.log2(HEIGHTS_M)),
    )


def steady_light_harm(share: float) -> float:
    """Return the harm of light that does not twinkle, given as a share of the star's.

    It lowers every index, and so every layer, by twice that share.
    """
    return 2 * share * max(1 / TOLERANCE.intensity, 0.6 / TOLERANCE.theta0)


def _harm(shifts: Shifts) -> float:
    return max(shift / limit for shift, limit in zip(shifts, TOLERANCE, strict=True))


def _verdict(case: Case, shifts: list[Shifts], history: History, detectors: Detectors) -> Verdict:
    correction, suspicion, lamp_in_background = case
    if not suspicion.suspects:
        history.lasting_harm(0.0)
        return Verdict(correction, () if suspicion.explained else (_UNEXPLAINED,), Shifts())
    tried = list(zip(suspicion.suspects, shifts, strict=True))
    faults_harm = sum(_harm(shift) for suspect, shift in tried if not suspect.cause.weather)
    faults_spoil = history.lasting_harm(faults_harm) > _SPOILING_FAULT
    findings, doubt = [], Shifts()
    for suspect, shift in tried:
        cause = suspect.cause
        size = suspect.size.value
        harm = _harm(shift)
        if cause.weather:
            doubt = Shifts(*np.hypot(doubt, shift).tolist())
            steady_light = 0.0 if lamp_in_background else cause.steady_light(size)
            spoils = harm + steady_light_harm(steady_light) > _SPOILING_DOUBT
        else:
            spoils = faults_spoil and harm >= min(faults_harm / 4, _SPOILING_FAULT)
        if (
            spoils
            or not suspicion.explained
            or harm > _TELLING_HARM
            or abs(size) >= cause.least_size
        ):
            findings.append(_finding(suspect, spoils, suspicion.explained, detectors))
    shaded = any(isinstance(x.cause, ShadedAperture) for x in suspicion.suspects)
    if not suspicion.explained and not shaded:
        findings.append(_UNEXPLAINED)
    return Verdict(correction, tuple(findings), doubt)


def _finding(suspect: Suspect, spoils: bool, explained: bool, detectors: Detectors) -> Finding:
    cause = suspect.cause
    size = Estimate(suspect.size.value, math.hypot(suspect.size.error, cause.least_size / 4))
    size = size.with_relative_error(_SIZE_ERROR)
    return Finding(
        cause=cause.name,
        channels=cause.channels,
        size=size.value,
        spoils=bool(spoils or not explained),
        words=cause.words(size.value, detectors),
        better=cause.better(size, detectors) if explained else None,
    )


_UNEXPLAINED = Finding(
    cause="unexplained_misfit",
    channels=(),
    size=0.0,
    spoils=True,
    words="No atmosphere fits the indices, even with the known faults allowed for. Check the "
    "apertures and the exposure in the instrument's settings, and run the detector tests.",
)
