"""How the turbulence of a node is spread in height around it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from restoration.channels import Array

DISCRETISATIONS = {
    "thin": "all of a layer lies at its node",
    "constant": "Cn² is constant within a layer",
    "linear": "Cn² is linear between the nodes",
}

_WIDEST_OUTER_STEP = 2.0  # a ratio of heights; also the step of a grid of one node
_ROOTS, _QUADRATURE = np.polynomial.legendre.leggauss(6)
_OUTWARDS = (_ROOTS + 1) / 2  # from a node, at 0, to the end of its layer, at 1


def check_discretisation(name: str) -> None:
    if name not in DISCRETISATIONS:
        raise ValueError(f"there is no discretisation {name!r}: use {', '.join(DISCRETISATIONS)}")


def thicknesses_m(heights_m: ArrayLike, discretisation: str = "thin") -> Array:
    """The thickness for which Cn² at a node is J / thickness.

    A thin layer has none of its own, so it is given that of a constant one.
    """
    bottoms, tops = _ends(np.asarray(heights_m, dtype=float), discretisation)
    thicknesses: Array = (tops - bottoms) / (2 if discretisation == "linear" else 1)
    return thicknesses


def layer_means(
    function: Callable[[Array], Array], heights_m: ArrayLike, discretisation: str
) -> Array:
    """∫ f(h) Cn²(h) dh / J for each layer. The last axis of f's values is that of the heights."""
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
    """The layers' bottoms and tops: the next node if linear, or else half-way to it in log h.

    Beyond each of its ends, the grid repeats its last step.
    """
    check_discretisation(discretisation)
    steps = nodes[1:] / nodes[:-1] if len(nodes) > 1 else np.array([_WIDEST_OUTER_STEP])
    down, up = steps[[0, -1]].clip(max=_WIDEST_OUTER_STEP)
    neighbours = np.array([[nodes[0] / down, *nodes[:-1]], [*nodes[1:], nodes[-1] * up]])
    ends: Array = neighbours if discretisation == "linear" else np.sqrt(neighbours * nodes)
    return ends
