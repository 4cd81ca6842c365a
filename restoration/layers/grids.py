"""Height grids, and how the turbulence of a node is spread in height around it."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from restoration.channels import Array

MAX_LAYERS = 50
_LOWEST_NODE_M = 10.0
HIGHEST_NODE_M = 50e3

_TWELVE = (500, 700, 1000, 1400, 2000, 2800, 4000, 5600, 8000, 11000, 16000, 22000)
GRIDS_M: dict[str, tuple[float, ...]] = {
    "6": (500, 1000, 2000, 4000, 8000, 16000),
    "12": _TWELVE,
    "13": (350, *_TWELVE),
    "14": (250, 350, *_TWELVE),
    "15": (250, 350, *_TWELVE, 32000),
}

DISCRETISATIONS = {
    "thin": "all of a layer lies at its node",
    "constant": "Cn² is constant within a layer",
    "linear": "Cn² is linear between the nodes",
}

_WIDEST_OUTER_STEP = 2.0  # a ratio of heights; also the step of a grid of one node
_ROOTS, _QUADRATURE = np.polynomial.legendre.leggauss(6)
_OUTWARDS = (_ROOTS + 1) / 2  # from a node, at 0, to the end of its layer, at 1


def check_grid(heights_m: Sequence[float]) -> None:
    """Raise ValueError unless these are heights that a profile can have."""
    if not 1 <= len(heights_m) <= MAX_LAYERS:
        raise ValueError(f"a grid has 1 to {MAX_LAYERS} heights, not {len(heights_m)}")
    for height in heights_m:
        if not _LOWEST_NODE_M <= height <= HIGHEST_NODE_M:
            raise ValueError(
                f"{height / 1e3:g} km is out of reach: "
                f"give heights from {_LOWEST_NODE_M / 1e3:g} to {HIGHEST_NODE_M / 1e3:g} km"
            )
    steps = np.diff(heights_m)
    if (steps < 0).any():
        raise ValueError("the heights are out of order: list them from the lowest up")
    if (steps < 1).any():
        raise ValueError(f"{heights_m[int(steps.argmin())] / 1e3:g} km is repeated: remove one")


def regridding_matrix(from_heights_m: ArrayLike, to_heights_m: ArrayLike) -> Array:
    """Return M, of shape (to, from), for which M J is the same turbulence on the other grid.

    A layer is shared between the two nodes around it, linearly in h^(5/3). That keeps the total,
    and for thin layers θ0 too. What lies beyond the new grid goes to its end node.
    """
    old, new = (np.asarray(h, dtype=float) ** (5 / 3) for h in (from_heights_m, to_heights_m))
    return np.array([np.interp(old, new, node) for node in np.eye(len(new))])


def check_discretisation(name: str) -> None:
    """Raise ValueError unless this is the name of a discretisation."""
    if name not in DISCRETISATIONS:
        raise ValueError(f"there is no discretisation {name!r}: use {', '.join(DISCRETISATIONS)}")


def thicknesses_m(heights_m: ArrayLike, discretisation: str = "thin") -> Array:
    """Return the thickness for which Cn² at a node is J / thickness.

    A thin layer has none of its own, so it is given that of a constant one.
    """
    bottoms, tops = _ends(np.asarray(heights_m, dtype=float), discretisation)
    thicknesses: Array = (tops - bottoms) / (2 if discretisation == "linear" else 1)
    return thicknesses


def layer_means(
    function: Callable[[Array], Array], heights_m: ArrayLike, discretisation: str
) -> Array:
    """Return ∫ f(h) Cn²(h) dh / J for each layer. The last axis of f's values is the heights'."""
    nodes = np.asarray(heights_m, dtype=float)
    if discretisation == "thin":
        return function(nodes)
    reaches = _ends(nodes, discretisation) - nodes
    points = nodes + np.multiply.outer(_OUTWARDS, reaches).reshape(-1, len(nodes))
    shape = _QUADRATURE * (1 - _OUTWARDS if discretisation == "linear" else 1)
    shares = np.multiply.outer(shape, np.abs(reaches)).reshape(points.shape)
    values = function(points.ravel())
    values = values.reshape(*values.shape[:-1], *points.shape)
    means: Array = (values * shares).sum(axis=-2) / shares.sum(axis=0)
    return means


def _ends(nodes: Array, discretisation: str) -> Array:
    """Return the layers' bottoms and tops, of shape (2, layers).

    A linear layer ends at the next node, and any other half-way to that in log h. Beyond each of
    its ends, the grid repeats its last step.
    """
    check_discretisation(discretisation)
    steps = nodes[1:] / nodes[:-1] if len(nodes) > 1 else np.array([_WIDEST_OUTER_STEP])
    down, up = steps[[0, -1]].clip(max=_WIDEST_OUTER_STEP)
    neighbours = np.array([[nodes[0] / down, *nodes[:-1]], [*nodes[1:], nodes[-1] * up]])
    ends: Array = neighbours if discretisation == "linear" else np.sqrt(neighbours * nodes)
    return ends
