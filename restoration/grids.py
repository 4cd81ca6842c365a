"""Height grids."""

from collections.abc import Sequence

import numpy as np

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
        raise ValueError(f"{heights_m[steps.argmin()] / 1e3:g} km is repeated: remove one")
