"""One accumulation from its moments to a profile, or to the reasons why there is none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from restoration.channels import INDEX_NAMES, Array
from restoration.corrections import corrections
from restoration.corrections.wind import Wind
from restoration.counting.indices import Detectors, extrapolated, lagged_indices, star_counts
from restoration.counting.moments import MEANS, MOMENT_COUNT
from restoration.counting.screening import screen, twinkles
from restoration.layers.profile import Profile
from restoration.methods import METHODS
from restoration.optics.weights import Weights
from restoration.recipe import Recipe, grid_weights
from restoration.stacks import in_stacks, where_solvable

FEWEST_SAMPLES = 5
HIGHEST_AIRMASS = 6.0  # about 80° from the zenith; beyond it the layers are not flat


@dataclass(frozen=True, eq=False)
class Result:
    """What an accumulation gave. `flags` is empty if it is good; what it lacks is None or NaN."""

    samples: int  # base times used
    flags: tuple[str, ...] = ()
    flux: Array | None = None  # the star's counts per exposure
    indices: Array | None = None  # means along the line of sight, with no correction for saturation
    index_errors: Array | None = None
    fitted_indices: Array | None = None
    profile: Profile | None = None
    r2: float = math.nan
    rank: float = math.nan  # layers that are not empty; for N3 the mean over the base times
    wind: Wind | None = None

    @property
    def degrees_of_freedom(self) -> float:
        """Those of R². Each empty layer gives one back."""
        return len(INDEX_NAMES) - self.rank


class Observation(NamedTuple):
    moments: Array  # a row for each base time
    background: Array  # the sky's mean counts per exposure
    airmass: float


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
    """Restore one accumulation: rows of `count_moments`, each from so many `exposures`.

    `background` is the sky's mean counts per exposure. The result is flagged if under a quarter
    of `expected_samples` (or of the rows given, if they are more) can be used.
    """
    rows = np.asarray(moments, dtype=float).reshape(-1, MOMENT_COUNT)
    setup = Setup(weights, detectors, recipe or Recipe(), expected_samples, exposures)
    return setup.restore([Observation(rows, np.asarray(background, dtype=float), airmass)])[0]


@dataclass(frozen=True)
class Setup:
    """What accumulations must have in common to be restored together."""

    weights: Weights
    detectors: Detectors
    recipe: Recipe
    expected_samples: int
    exposures: int

    def restore(self, observations: Sequence[Observation]) -> list[Result]:
        """Each result is exactly what its accumulation would give alone."""
        return in_stacks(observations, _length, self._screen)

    def screened(self, observation: Observation) -> Observation:
        """Without the base times that would be left out."""
        moments, sky, _ = observation
        if not len(moments):
            return observation
        (screening,) = screen(moments[None], self.weights.apertures, self.detectors, sky[None])
        return observation._replace(moments=moments[screening.usable])

    def _screen(self, stack: list[Observation]) -> list[Result]:
        moments, skies, _ = map(np.array, zip(*stack, strict=True))
        if not (rows := moments.shape[1]):
            return [Result(0, ("few_samples",))] * len(stack)
        screenings = screen(moments, self.weights.apertures, self.detectors, skies)
        fewest = max(max(self.expected_samples, rows) / 4, FEWEST_SAMPLES)
        good = [
            x._replace(moments=x.moments[screening.usable])
            for x, screening in zip(stack, screenings, strict=True)
        ]
        results = in_stacks(good, _length, partial(self._measure, fewest=fewest))
        for place, result in enumerate(results):
            if result.samples < fewest:
                results[place] = replace(result, flags=screenings[place].faults or result.flags)
            if not result.samples:  # no index can be had, but the flux shows what went wrong
                flux = star_counts(moments[place, :, MEANS], self.detectors, skies[place])
                results[place] = replace(results[place], flux=flux.mean(axis=0))
        return results

    def _measure(self, stack: list[Observation], fewest: float) -> list[Result]:
        moments, skies, airmasses = map(np.array, zip(*stack, strict=True))
        if not (rows := moments.shape[1]):
            return [Result(0, ("few_samples",))] * len(stack)
        lagged = lagged_indices(moments, self.detectors, skies[:, None], self.exposures)
        indices = extrapolated(lagged)
        flux = star_counts(moments[..., MEANS], self.detectors, skies[:, None]).mean(axis=1)
        errors = indices.std(axis=1, ddof=1) / math.sqrt(rows) if rows > 1 else repeat(None)
        flags = np.full(len(stack), "few_samples", dtype=object)
        if rows >= fewest:
            flags[:] = np.where(
                (airmasses >= 1) & (airmasses <= HIGHEST_AIRMASS), "", "bad_airmass"
            )
            flags[~twinkles(moments)] = "no_scintillation"
        measured = zip(flags, flux, indices.mean(axis=1), errors, strict=False)
        results = [Result(rows, (flag or "no_solution",), x, y, z) for flag, x, y, z in measured]

        def solve(places: list[int]) -> list[Result]:
            return self._solve([results[x] for x in places], lagged[places], airmasses[places])

        if sound := np.flatnonzero(flags == "").tolist():
            for place, solved in zip(sound, where_solvable(solve, sound), strict=True):
                results[place] = solved or results[place]
        return results

    def _solve(self, measured: list[Result], lagged: Array, airmasses: Array) -> list[Result]:
        recipe, timing = self.recipe, (self.detectors.exposure_s, self.exposures)
        mends = corrections(lagged, self.weights, airmasses, *timing, recipe.saturation)
        indices = extrapolated(lagged) * np.array([[mend.factors] for mend in mends])
        matrices = grid_weights(self.weights, recipe, airmasses)
        solutions = METHODS[recipe.method].solve(matrices, indices, recipe.damping)
        heights = np.array(recipe.heights_m, dtype=float)
        return [
            replace(
                result,
                flags=mend.flags + (() if fit.r2 <= recipe.r2_limit else ("high_r2",)),
                fitted_indices=matrix @ fit.intensities / mend.factors,
                profile=Profile(heights, fit.intensities, fit.covariance, recipe.discretisation),
                r2=fit.r2,
                rank=fit.rank,
                wind=mend.wind,
            )
            for result, mend, matrix, fit in zip(measured, mends, matrices, solutions, strict=True)
        ]


def _length(observation: Observation) -> int:
    return len(observation.moments)
