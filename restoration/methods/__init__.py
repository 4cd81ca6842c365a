"""The methods of Kornilov & Kornilov (arXiv:1005.4658) and our own, behind one interface."""

from collections.abc import Callable
from dataclasses import dataclass

from restoration.channels import Array
from restoration.methods import n1, n2, n3, p, refined
from restoration.methods.least_squares import Solution


@dataclass(frozen=True)
class Method:
    # For a stack of accumulations: from the weights (stack, 10, layers), each base time's indices
    # (stack, rows, 10) and the damping. Raises LinAlgError or RuntimeError if one of them fails.
    solve: Callable[[Array, Array, float], list[Solution]]
    max_r2: float
    summary: str
    decorrelates: bool = True  # or else the damping has no effect
    averages_profiles: bool = False  # or else it averages the indices
    biased: bool = True  # whether noise makes false layers, which its own errors leave out


METHODS = {
    "n3": Method(n3.solve, 8.0, "restore each base time, then average", averages_profiles=True),
    "n2": Method(n2.solve, 100.0, "restore the mean indices, with their correlations"),
    "n1": Method(n1.solve, 100.0, "restore the mean indices, as independent", decorrelates=False),
    "p": Method(p.solve, 100.0, "Turbina's slow search for what N1 finds", decorrelates=False),
    "refined": Method(
        refined.solve, 100.0, "the most accurate: noise makes no false layers", biased=False
    ),
}
