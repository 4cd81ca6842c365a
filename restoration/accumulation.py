"""One accumulation from its moments to a profile, or to the reasons why there is none."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from restoration.channels import INDEX_NAMES, Array
from restoration.corrections import correction
from restoration.corrections.wind import Wind
from restoration.discretisation import check_discretisation, layer_means
from restoration.grids import GRIDS_M, check_grid
from restoration.indices import Detectors, extrapolated, lagged_indices, star_counts
from restoration.methods import METHODS
from restoration.moments import MEANS, MOMENT_COUNT
from restoration.profile import Profile
from restoration.screening import screen, twinkles
from restoration.weights import Weights

FEWEST_SAMPLES = 5
HIGHEST_AIRMASS = 6.0  # about 80° from the zenith; beyond it the layers are not flat


@dataclass(frozen=True)
class Recipe:
    """How to restore. Without `max_r2`, the method's own limit holds."""

    heights_m: tuple[float, ...] = GRIDS_M["12"]
    method: str = "n3"
    damping: float = 0.8
    max_r2: float | None = None
    discretisation: str = "thin"
    saturation: bool = True  # or else weak theory, as in the paper

    def __post_init__(self) -> None:
        check_grid(self.heights_m)
        check_discretisation(self.discretisation)
        if self.method not in METHODS:
            raise ValueError(f"there is no method {self.method!r}: use {', '.join(METHODS)}")
        if not 0 <= self.damping <= 1:
            raise ValueError(f"the damping is {self.damping:g}: give a value from 0 to 1")

    @property
    def r2_limit(self) -> float:
        return METHODS[self.method].max_r2 if self.max_r2 is None else self.max_r2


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


def grid_weights(weights: Weights, recipe: Recipe, airmass: float = 1.0) -> Array:
    """What a unit J in each of the recipe's layers adds to each index. Shape (10, layers)."""
    return layer_means(lambda h: weights.at(h, airmass), recipe.heights_m, recipe.discretisation)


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
    """Restore one accumulation: rows of `count_moments`, one for each base time.

    `background` is the sky's mean counts per exposure. The result is flagged if under a quarter
    of `expected_samples` (or of the rows given, if they are more) can be used. `exposures` are those
    of one base time.
    """
    rows = np.asarray(moments, dtype=float).reshape(-1, MOMENT_COUNT)
    sky = np.asarray(background, dtype=float)
    recipe = recipe or Recipe()
    screening = screen(rows, weights.apertures, detectors, sky)
    good = rows[screening.usable]
    enough = len(good) >= max(max(expected_samples, len(rows)) / 4, FEWEST_SAMPLES)
    flux = star_counts((good if len(good) else rows)[:, MEANS], detectors, sky)
    lagged = lagged_indices(good, detectors, sky, exposures)
    indices = extrapolated(lagged)
    result = Result(
        len(good),
        flux=flux.mean(axis=0) if len(rows) else None,  # even so, it shows what went wrong
        indices=indices.mean(axis=0) if len(good) else None,
        index_errors=indices.std(axis=0, ddof=1) / math.sqrt(len(good)) if len(good) > 1 else None,
    )
    if not enough:
        return replace(result, flags=screening.faults or ("few_samples",))
    if not twinkles(good):
        return replace(result, flags=("no_scintillation",))
    if not 1 <= airmass <= HIGHEST_AIRMASS:
        return replace(result, flags=("bad_airmass",))

    matrix = grid_weights(weights, recipe, airmass)
    try:
        mend = correction(
            lagged, weights, airmass, detectors.exposure_s, exposures, recipe.saturation
        )
        solution = METHODS[recipe.method].solve(matrix, indices * mend.factors, recipe.damping)
    except (np.linalg.LinAlgError, RuntimeError):  # a singular covariance; no convergence
        return replace(result, flags=("no_solution",))
    heights = np.array(recipe.heights_m, dtype=float)
    return replace(
        result,
        flags=mend.flags + (() if solution.r2 <= recipe.r2_limit else ("high_r2",)),
        fitted_indices=matrix @ solution.intensities / mend.factors,
        profile=Profile(heights, solution.intensities, solution.covariance, recipe.discretisation),
        r2=solution.r2,
        rank=solution.rank,
        wind=mend.wind,
    )
