"""Interpolation in tables, whose rows may be computed only when they are first needed."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from restoration.channels import Array

# This takes the powers of a place to the shares of the four rows around it.
_LAGRANGE = np.linalg.inv(np.vander(np.arange(4.0), increasing=True))
_AIRMASS_STEP = 0.12  # in ln X
_AIRMASS_NODES = np.exp(_AIRMASS_STEP * np.arange(16))  # from 1 to 6


class LazyTable:
    """A table with a flat row of `function` for each node, computed when it is first read."""

    def __init__(self, function: Callable[[float], Array], nodes: Array) -> None:
        self._function = function
        self._nodes = nodes
        first = function(float(nodes[0]))
        self.row_shape = first.shape
        self._rows = np.zeros((len(nodes), first.size))
        self._rows[0] = first.ravel()
        self._known = {0}

    def __len__(self) -> int:
        return len(self._nodes)

    def __getitem__(self, numbers: NDArray[np.intp]) -> Array:
        for number in set(numbers.ravel().tolist()) - self._known:
            self._rows[number] = self._function(float(self._nodes[number])).ravel()
            self._known.add(number)
        return self._rows[numbers]


class AirmassTable(LazyTable):
    """A smooth function of the airmass, tabulated from 1 to 6."""

    def __init__(self, function: Callable[[float], Array]) -> None:
        super().__init__(function, _AIRMASS_NODES)

    def at(self, airmasses: Array) -> Array:
        """Return the function's values, with a new first axis for the airmasses."""
        firsts, shares = _neighbours(np.log(np.fmax(airmasses, 1.0)) / _AIRMASS_STEP, len(self))
        values = np.empty((len(firsts), *self.row_shape))
        # The rows are long, and most airmasses lie between the same four, so none is copied twice.
        for first in set(firsts.tolist()):
            between = firsts == first
            rows = self[first + np.arange(4)]
            values[between] = (shares[between] @ rows).reshape(-1, *self.row_shape)
        return values


def cubic(table: Array | LazyTable, places: Array) -> Array:
    """Interpolate between the rows of a table by Lagrange's cubic, at fractional row numbers.

    The shapes are (rows, n) for the table, (stack, m) for the places and (stack, n, m) for the
    result. A straight line would err by only 5e-5, but decorrelated equations magnify that to 1%
    of a profile.
    """
    first, shares = _neighbours(places, len(table))
    values: Array = (shares @ table[first[..., None] + np.arange(4)])[:, :, 0].mT
    return values


def _neighbours(places: Array, rows: int) -> tuple[NDArray[np.intp], Array]:
    """Return the first of the four rows around each place, and their shares, of shape (1, 4)."""
    places = places.clip(0, rows - 1)
    first = (places.astype(int) - 1).clip(0, rows - 4)
    return first, (places - first)[..., None, None] ** np.arange(4) @ _LAGRANGE
