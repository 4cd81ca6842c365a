"""How to restore: the grid, the method and their settings."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from restoration.channels import Array
from restoration.layers.discretisation import check_discretisation, layer_means
from restoration.layers.grids import GRIDS_M, check_grid
from restoration.methods import METHODS
from restoration.optics.weights import Weights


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


def grid_weights(weights: Weights, recipe: Recipe, airmasses: ArrayLike = 1.0) -> Array:
    """What a unit J in each of the recipe's layers adds to each index: (airmasses, 10, layers)."""
    at = partial(weights.at_each, airmasses=np.atleast_1d(np.asarray(airmasses, dtype=float)))
    return layer_means(at, recipe.heights_m, recipe.discretisation)
