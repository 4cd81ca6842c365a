"""How to restore: the grid, the method and their settings."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from restoration.channels import Array
from restoration.layers.grids import GRIDS_M, check_discretisation, check_grid, layer_means
from restoration.methods import METHODS
from restoration.optics.weights import Weights


@dataclass(frozen=True)
class Recipe:
    """How to restore: the grid, the method and their settings.

    Parameters
    ----------
    heights_m : tuple of float
        The layers' heights above the site, in metres and from the lowest up. The default is the
        paper's grid of 12, from 0.5 to 22 km.
    method : {"n3", "n2", "n1", "p", "refined"}
        One of the four methods of Kornilov & Kornilov (arXiv:1005.4658), or `refined`, in which
        noise makes no false layers.
    damping : float
        The factor, from 0 to 1, on the off-diagonal terms of the indices' covariance.
    max_r2 : float, optional
        A result with a higher R² is flagged. The default is the method's own limit.
    discretisation : {"thin", "constant", "linear"}
        How a node's turbulence is spread in height around it.
    saturation : bool
        Whether to correct for strong scintillation, the exposure's blur and the weather, and to
        look for faults. Without it, the restoration is the paper's weak theory.

    Raises
    ------
    ValueError
        If a setting is impossible.
    """

    heights_m: tuple[float, ...] = GRIDS_M["12"]
    method: str = "n3"
    damping: float = 0.8
    max_r2: float | None = None
    discretisation: str = "thin"
    saturation: bool = True

    def __post_init__(self) -> None:
        check_grid(self.heights_m)
        check_discretisation(self.discretisation)
        if self.method not in METHODS:
            raise ValueError(f"there is no method {self.method!r}: use {', '.join(METHODS)}")
        if not 0 <= self.damping <= 1:
            raise ValueError(f"the damping is {self.damping:g}: give a value from 0 to 1")

    @property
    def r2_limit(self) -> float:
        """The R² above which a result is flagged."""
        return METHODS[self.method].max_r2 if self.max_r2 is None else self.max_r2


def grid_weights(weights: Weights, recipe: Recipe, airmasses: ArrayLike = 1.0) -> Array:
    """Return what a unit J in each layer adds to each index: shape (airmasses, 10, layers)."""
    airmasses = np.atleast_1d(np.asarray(airmasses, dtype=float))
    weights_at = partial(weights.at_each, airmasses=airmasses)
    return layer_means(weights_at, recipe.heights_m, recipe.discretisation)
