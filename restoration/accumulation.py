"""One accumulation from its moments to a profile, or to the reasons why there is none.

`ProfileSolver.restore` is the whole method: screen, indices, corrections, diagnosis, solve. For
speed, each step works on a stack of accumulations at once, which `stacks.py` explains.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from restoration.channels import Array
from restoration.corrections import Correction, Corrector, Measurement
from restoration.counting.indices import (
    Detectors,
    as_covariances,
    extrapolated,
    lagged_indices,
    star_counts,
)
from restoration.counting.moments import MEANS, MOMENT_COUNT
from restoration.counting.screening import screen, twinkles
from restoration.diagnosis import flux as flux_causes
from restoration.diagnosis.causes import Light
from restoration.diagnosis.evidence import weigh
from restoration.diagnosis.finding import Finding
from restoration.diagnosis.flux import BackgroundQuality
from restoration.diagnosis.history import History
from restoration.diagnosis.verdict import Case, judge
from restoration.layers.profile import Estimate, Profile
from restoration.methods import METHODS
from restoration.methods.least_squares import Solution
from restoration.optics.weights import Weights
from restoration.recipe import Recipe, grid_weights
from restoration.result import Result
from restoration.stacks import solve_in_stacks, stacks

FEWEST_SAMPLES = 5  # usable base times, for any result
_LEAST_USABLE_SHARE = 0.25  # of an accumulation's base times
HIGHEST_AIRMASS = 6.0  # about 80° from the zenith; beyond it the layers are not flat


def restore(
    moments: ArrayLike,
    weights: Weights,
    detectors: Detectors,
    recipe: Recipe | None = None,
    *,
    background: ArrayLike = (0.0, 0.0, 0.0, 0.0),
    airmass: float = 1.0,
    expected_samples: int = 0,
    exposures: int = 1000,
) -> Result:
    """Restore the turbulence profile of one accumulation, and look for what may have spoiled it.

    The ten indices s² are linear in the layers' intensities J, as s² = Q J. This is solved for
    J ≥ 0 by least squares, as in Kornilov & Kornilov (arXiv:1005.4658).

    Parameters
    ----------
    moments : array_like, shape (base times, 28)
        The rows that `count_moments` gives, usually 60 of them.
    weights : Weights
        The weighting functions Q of the instrument, for this star.
    detectors : Detectors
        The constants of the four counters.
    recipe : Recipe, optional
        The grid and the method. The default is N3 on 12 layers.
    background : array_like, shape (4,)
        The sky's mean raw counts per exposure in A, B, C and D.
    airmass : float
        The secant of the star's zenith angle, from 1 to 6.
    expected_samples : int
        The base times of a full accumulation. The result is flagged if under a quarter of these,
        or of the rows given if they are more, can be used.
    exposures : int
        The exposures in each base time.

    Returns
    -------
    Result
        The profile for the zenith. Check its `flags` first: a flagged result may have no profile.
    """
    rows = np.asarray(moments, dtype=float).reshape(-1, MOMENT_COUNT)
    observation = Observation(
        moments=rows, background=np.asarray(background, dtype=float), airmass=airmass
    )
    solver = ProfileSolver(
        weights=weights,
        detectors=detectors,
        recipe=recipe or Recipe(),
        expected_samples=expected_samples,
        exposures=exposures,
    )
    return solver.restore([observation], History())[0]


class Observation(NamedTuple):
    """What was measured in one accumulation."""

    moments: Array  # a row for each base time
    background: Array  # the sky's mean counts per exposure
    airmass: float
    background_quality: BackgroundQuality = BackgroundQuality()


@dataclass(eq=False)
class _Job:
    """One accumulation on its way through the steps, each of which fills in more of it."""

    observation: Observation
    moments: Array  # after the screening, only the usable base times
    stopped: bool = False
    result: dict[str, Any] = field(default_factory=dict)  # the fields of its Result
    flags: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    channels_swapped: bool = False
    cloud: Estimate | None = None  # what the changes of the flux say of passing cloud
    measurement: Measurement = field(init=False)
    correction: Correction = field(init=False)

    def stop(self, *flags: str) -> None:
        """Give up on a profile, for these reasons."""
        self.stopped = True
        self.flags += flags

    def as_result(self) -> Result:
        spoiling_causes = [finding.cause for finding in self.findings if finding.spoils]
        flags = dict.fromkeys([*spoiling_causes, *self.flags])  # each of them once
        return Result(
            samples=len(self.moments),
            flags=tuple(flags),
            findings=tuple(self.findings),
            **self.result,
        )


@dataclass(frozen=True)
class ProfileSolver:
    """Restores accumulations that share a star and settings. The fields are as in `restore`."""

    weights: Weights
    detectors: Detectors
    recipe: Recipe
    expected_samples: int
    exposures: int

    def restore(
        self, observations: Sequence[Observation], history: History | None = None
    ) -> list[Result]:
        """Restore accumulations that follow one another. It does not matter how many come at once.

        `history` holds the evidence of the accumulations before them, and takes in theirs. Without
        it, or without the recipe's corrections, no causes are looked for.
        """
        if not self.recipe.saturation:
            history = None
        diagnose = history is not None
        jobs = [_Job(observation=x, moments=x.moments) for x in observations]
        _for_each_stack(partial(self._screen, diagnose=diagnose), jobs)
        _for_each_stack(self._measure_indices, jobs)
        _for_each_stack(partial(self._check_flux, diagnose=diagnose), _not_stopped(jobs))
        self._correct(_not_stopped(jobs))
        if history is not None:
            self._diagnose([job for job in _not_stopped(jobs) if not job.channels_swapped], history)
        self._solve(_not_stopped(jobs))
        return [job.as_result() for job in jobs]

    def screened(self, observation: Observation) -> Observation:
        """Return the observation without the base times that would be left out."""
        job = _Job(observation=observation, moments=observation.moments)
        self._screen([job], diagnose=True)
        return observation._replace(moments=job.moments)

    def _screen(self, stack: list[_Job], diagnose: bool) -> None:
        """Leave out the spoiled base times, and stop if too few are left."""
        moments, backgrounds = _moments(stack), _backgrounds(stack)
        if not moments.shape[1]:
            for job in stack:
                job.stop("few_samples")
            return
        apertures, detectors = self.weights.apertures, self.detectors
        screenings = screen(moments, apertures, detectors, backgrounds, diagnose)
        fluxes = star_counts(moments[..., MEANS], detectors, backgrounds[:, None]).mean(axis=1)
        full_length = max(self.expected_samples, moments.shape[1])
        fewest = max(_LEAST_USABLE_SHARE * full_length, FEWEST_SAMPLES)
        for job, screening, flux in zip(stack, screenings, fluxes, strict=True):
            job.result["flux"] = flux  # if no index can be had, this shows what went wrong
            job.moments = job.moments[screening.usable]
            faults = screening.faults or ("few_samples",)
            if diagnose:
                job.findings += flux_causes.left_out(screening, spoils=len(job.moments) < fewest)
            if diagnose and "no_star" not in faults:
                rows = job.observation.moments
                if swap := flux_causes.swapped_channels(rows, flux, apertures, detectors):
                    job.findings.append(swap)
                    job.channels_swapped = True
                    faults = (swap.cause,)
            if len(job.moments) < fewest:
                job.stop(*faults)

    def _measure_indices(self, stack: list[_Job]) -> None:
        """Turn each base time's moments into indices, even if there will be no profile."""
        moments = _moments(stack)
        backgrounds = _backgrounds(stack)[:, None]
        base_times = moments.shape[1]
        if not base_times:
            return
        lagged = lagged_indices(moments, self.detectors, backgrounds, self.exposures)
        indices = extrapolated(lagged)
        fluxes = star_counts(moments[..., MEANS], self.detectors, backgrounds).mean(axis=1)
        for job, own, flux, means in zip(stack, lagged, fluxes, indices.mean(axis=1), strict=True):
            job.measurement = Measurement(lagged=own, airmass=job.observation.airmass)
            job.result |= {"flux": flux, "indices": means}
        if base_times > 1:
            for job, spread in zip(stack, indices.std(axis=1, ddof=1), strict=True):
                job.result["index_errors"] = spread / math.sqrt(base_times)

    def _check_flux(self, stack: list[_Job], diagnose: bool) -> None:
        """Stop unless the light is a star's, and see whether the background can still be right."""
        moments = _moments(stack)
        backgrounds = _backgrounds(stack)[:, None]
        star = star_counts(moments[..., MEANS], self.detectors, backgrounds)
        base_time_s = self.exposures * self.detectors.exposure_s
        indices = np.array([job.result["indices"] for job in stack])
        changes = flux_causes.flux_changes(star, indices, base_time_s)
        for job, twinkling, change in zip(stack, twinkles(moments), changes, strict=True):
            _, background, airmass, quality = job.observation
            if not twinkling:
                job.stop("no_scintillation")
            elif not 1 <= airmass <= HIGHEST_AIRMASS:
                job.stop("bad_airmass")
            slope = None
            if diagnose:
                job.cloud, slope = change
            sky_sum = float(background.sum())
            star_sum = float(job.result["flux"].sum())
            if stale := flux_causes.stale_background(quality, sky_sum, star_sum, slope, airmass):
                job.findings.append(stale)

    @property
    def _corrector(self) -> Corrector:
        return Corrector(
            weights=self.weights,
            exposure_s=self.detectors.exposure_s,
            exposures=self.exposures,
            enabled=self.recipe.saturation,
        )

    def _correct(self, jobs: list[_Job]) -> None:
        """Fit the winds, and find the factors for saturation and for the exposure's blur."""
        corrections = self._corrector.correct([job.measurement for job in jobs])
        for job, correction in zip(jobs, corrections, strict=True):
            if correction:
                job.correction = correction
            else:
                job.stop("no_solution")

    def _diagnose(self, jobs: list[_Job], history: History) -> None:
        """Look for causes in the wind fit's residuals, and take out those that are weather."""
        # Beyond the range of the corrections, the residuals are the model's and not the unit's.
        jobs = [job for job in jobs if not job.correction.flags]
        if not jobs:
            return
        counts = np.array([[job.moments[:, MEANS].mean(axis=0)] for job in jobs])
        light = Light(
            covariances=as_covariances(np.array([[x.correction.means] for x in jobs])),
            counts=counts,
            star=np.array([[job.result["flux"]] for job in jobs]),
            apertures=self.weights.apertures,
            detectors=self.detectors,
        )
        corrections = [job.correction for job in jobs]
        clouds = [job.cloud for job in jobs]
        evidence = weigh(corrections, light, clouds, self._corrector)
        cases = [
            Case(job.correction, suspicion, job.observation.background_quality.has_lamp)
            for job, suspicion in zip(jobs, history.add(evidence), strict=True)
        ]
        verdicts = judge(cases, history, self._corrector, self.detectors)
        for job, verdict in zip(jobs, verdicts, strict=True):
            job.correction = verdict.correction
            job.result["weather_errors"] = verdict.doubt
            job.findings += verdict.findings

    def _solve(self, jobs: list[_Job]) -> None:
        """Restore the layers from the corrected indices, by the recipe's method."""
        recipe = self.recipe
        method = METHODS[recipe.method]
        heights_m = np.array(recipe.heights_m, dtype=float)

        def solve(stack: list[_Job]) -> list[tuple[Array, Solution]]:
            matrices = grid_weights(self.weights, recipe, [x.observation.airmass for x in stack])
            indices = np.array([job.correction.indices for job in stack])
            return list(zip(matrices, method.solve(matrices, indices, recipe.damping), strict=True))

        for job, solved in zip(jobs, solve_in_stacks(jobs, _length, solve), strict=True):
            if solved is None:
                job.stop("no_solution")
                continue
            matrix, fit = solved
            wind = job.correction.fit.wind
            job.flags += job.correction.flags
            if not fit.r2 <= recipe.r2_limit:  # also if it is NaN
                job.flags.append("high_r2")
            job.result |= {
                "fitted_indices": matrix @ fit.intensities / job.correction.factors,
                "profile": Profile(
                    heights_m=heights_m,
                    intensities=fit.intensities,
                    covariance=fit.covariance,
                    discretisation=recipe.discretisation,
                    least_errors=fit.least_errors,
                ),
                "r2": fit.r2,
                "rank": fit.rank,
                "wind": wind,
                "unbiased_profile": wind.profile if recipe.saturation else None,
                "biased": method.biased,
            }


def _not_stopped(jobs: list[_Job]) -> list[_Job]:
    return [job for job in jobs if not job.stopped]


def _for_each_stack(step: Callable[[list[_Job]], None], jobs: list[_Job]) -> None:
    """Run a step on each stack of jobs that have the same number of base times."""
    for stack in stacks(jobs, _length):
        step(stack)


def _length(job: _Job) -> int:
    return len(job.moments)


def _moments(stack: list[_Job]) -> Array:
    return np.array([job.moments for job in stack])


def _backgrounds(stack: list[_Job]) -> Array:
    return np.array([job.observation.background for job in stack])
