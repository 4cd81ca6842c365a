"""What a grid makes of one thin layer, as that layer moves through the heights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from restoration.accumulation import FEWEST_SAMPLES
from restoration.channels import Array
from restoration.methods import METHODS
from restoration.methods.least_squares import Solution, solve_each
from restoration.optics.weights import Weights
from restoration.recipe import Recipe, grid_weights
from restoration.stacks import solve_in_stacks

TEST_LAYER = 5e-14  # J in m^(1/3), as in the paper
# Median variances of a minute's mean indices at Maidanak (Kornilov & Kornilov, Table 2).
_VARIANCES = 1e-6 * np.array([5.26, 2.42, 0.86, 0.17, 0.50, 1.16, 3.47, 0.19, 1.25, 0.20])


@dataclass(frozen=True, eq=False)
class Response:
    """What is restored of one thin layer, at each of several true heights."""

    heights_m: Array  # of the true layer
    shares: Array  # (heights, layers): restored J over true J
    r2: Array

    @property
    def total(self) -> Array:
        """The sum of the restored layers over the true J, for each true height."""
        total: Array = self.shares.sum(axis=1)
        return total


def thin_layer_response(
    weights: Weights,
    recipe: Recipe,
    heights_m: ArrayLike,
    *,
    template: Sequence[Array] | None = None,
    max_accumulations: int = 20,
) -> Response:
    """Restore a thin layer of J = 5e-14 m^(1/3) at the zenith, at each of these heights in turn.

    Without a template there is no noise, and the method is N1 with the variances of the paper's
    Table 2. R² then grows as J², and the shares do not depend on J.

    A template holds a night's indices, one array (base times, 10) for each accumulation. Each is
    scaled, index by index, to the layer's mean and restored by the recipe's method. The response
    is the mean over at most `max_accumulations` of them, spread through the night. It is NaN at
    a height where the method solves none.
    """
    heights = np.atleast_1d(np.asarray(heights_m, dtype=float))
    if not (heights.size and np.isfinite(heights).all() and (heights > 0).all()):
        raise ValueError("give at least one height for the layer, and all above the ground")
    matrix = grid_weights(weights, recipe)[0]
    means = TEST_LAYER * weights.at(heights).T
    if template is None:
        errors = np.sqrt(_VARIANCES)
        profiles, r2 = solve_each(matrix / errors[:, None], means / errors)
    else:
        noise = _relative_fluctuations(template, max_accumulations)
        rows = np.array([_restore_noisy(matrix, mean, noise, recipe) for mean in means])
        profiles, r2 = rows[:, :-1], rows[:, -1]
    return Response(heights_m=heights, shares=profiles / TEST_LAYER, r2=r2)


def _relative_fluctuations(template: Sequence[Array], max_count: int) -> list[Array]:
    """Return the indices over their means, for accumulations spread evenly through the night."""
    usable = [rows for rows in template if _is_measured(rows)]
    if not usable:
        raise ValueError(
            "no accumulation measures all ten indices above their noise: "
            "take the fluctuations from a night with a brighter star"
        )
    chosen = np.linspace(0, len(usable) - 1, min(max_count, len(usable))).round().astype(int)
    return [usable[i] / usable[i].mean(axis=0) for i in chosen]


def _is_measured(rows: Array) -> bool:
    """Return whether every mean index stands clear of its noise, so that it can be divided by."""
    if len(rows) < FEWEST_SAMPLES or not np.isfinite(rows).all():
        return False
    return bool((rows.mean(axis=0) > 3 * rows.std(axis=0, ddof=1) / np.sqrt(len(rows))).all())


def _restore_noisy(matrix: Array, mean: Array, noise: list[Array], recipe: Recipe) -> Array:
    """Return the mean intensities, followed by the mean R²."""

    def solve(stack: list[Array]) -> list[Solution]:
        matrices = np.array([matrix] * len(stack))
        return METHODS[recipe.method].solve(matrices, mean * np.array(stack), recipe.damping)

    solutions = solve_in_stacks(noise, len, solve)
    rows = [[*x.intensities, x.r2] for x in solutions if x]
    if not rows:
        return np.full(matrix.shape[1] + 1, np.nan)
    means: Array = np.mean(rows, axis=0)
    return means
