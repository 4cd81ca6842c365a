"""Height grids."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from restoration.channels import Array

MOST_LAYERS = 50
HIGHEST_NODE_M = 50e3

_TWELVE = (500, 700, 1000, 1400, 2000, 2800, 4000, 5600, 8000, 11000, 16000, 22000)
GRIDS_M: dict[str, tuple[float, ...]] = {
    "6": (500, 1000, 2000, 4000, 8000, 16000),
    "12": _TWELVE,
    "13": (350, *_TWELVE),
    "14": (250, 350, *_TWELVE),
    "15": (250, 350, *_TWELVE, 32000),
}


def check_grid(heights_m: Sequence[float]) -> None:
    """Raise ValueError unless these are heights that a profile can have."""
    if not 1 <= len(heights_m) <= MOST_LAYERS:
        raise ValueError(f"a grid has 1 to {MOST_LAYERS} heights, not {len(heights_m)}")
    for height in heights_m:
        if not 10 <= height <= HIGHEST_NODE_M:
            raise ValueError(
                f"{height / 1e3:g} km is out of reach: "
                f"give heights from 0.01 to {HIGHEST_NODE_M / 1e3:g} km"
            )
    steps = np.diff(heights_m)
    if (steps < 0).any():
        raise ValueError("the heights are out of order: list them from the lowest up")
    if (steps < 1).any():
        raise ValueError(f"{heights_m[int(steps.argmin())] / 1e3:g} km is repeated: remove one")


def regridding_matrix(from_heights_m: ArrayLike, to_heights_m: ArrayLike) -> Array:
    """M, shape (to, from), such that M J is the same turbulence on the other grid.

    A layer is shared between the two nodes around it, linearly in h^(5/3). That keeps the total,
    and for thin layers θ0 too. What lies beyond the new grid goes to its end node.
    """
    old, new = (np.asarray(h, dtype=float) ** (5 / 3) for h in (from_heights_m, to_heights_m))
    return np.array([np.interp(old, new, node) for node in np.eye(len(new))])
