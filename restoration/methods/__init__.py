"""The methods of Kornilov & Kornilov (arXiv:1005.4658) and our own, behind one interface."""

from collections.abc import Callable
from dataclasses import dataclass

from restoration.channels import Array
from restoration.methods import paper, refined
from restoration.methods.least_squares import Solution


@dataclass(frozen=True, kw_only=True)
class Method:
    """One way from the indices to the layers.

    `solve(weights, indices, damping)` returns a solution for each accumulation of a stack. The
    weights have the shape (stack, 10, layers), and the corrected indices (stack, base times, 10).
    It raises LinAlgError or RuntimeError if any of the accumulations has no solution.
    """

    solve: Callable[[Array, Array, float], list[Solution]]
    max_r2: float  # a result with a higher R² is flagged, unless the recipe has its own limit
    summary: str  # for the user
    decorrelates: bool = True  # or else the damping has no effect
    averages_profiles: bool = False  # or else it averages the indices
    biased: bool = True  # whether noise makes false layers, which its own errors leave out


METHODS = {
    "n3": Method(
        solve=paper.solve_n3,
        max_r2=8.0,
        summary="restore each base time, then average",
        averages_profiles=True,
    ),
    "n2": Method(
        solve=paper.solve_n2,
        max_r2=100.0,
        summary="restore the mean indices, with their correlations",
    ),
    "n1": Method(
        solve=paper.solve_n1,
        max_r2=100.0,
        summary="restore the mean indices, as independent",
        decorrelates=False,
    ),
    "p": Method(
        solve=paper.solve_p,
        max_r2=100.0,
        summary="Turbina's slow search for what N1 finds",
        decorrelates=False,
    ),
    "refined": Method(
        solve=refined.solve,
        max_r2=100.0,
        summary="the most accurate: noise makes no false layers",
        biased=False,
    ),
}
