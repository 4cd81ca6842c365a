"""The restoration methods of Kornilov & Kornilov (arXiv:1005.4658), behind one interface."""

from collections.abc import Callable
from dataclasses import dataclass

from restoration.channels import Array
from restoration.methods import n3
from restoration.methods.least_squares import Solution


@dataclass(frozen=True)
class Method:
    # From the weights (10, layers), each base time's indices (rows, 10) and the damping.
    solve: Callable[[Array, Array, float], Solution]
    max_r2: float
    summary: str


METHODS = {
    "n3": Method(n3.solve, 8.0, "restore each base time, then average"),
}
