"""Non-negative least squares for thousands of small problems at once.

A night has 36,000, and scipy's solver, called for each, would take longer than all the rest. So
the method of Lawson and Hanson is carried out here on all of them at once. Its derivation:

The problem. Minimise f(x) = |A x - b|²/2 + c·x over x ≥ 0. With the columns of A scaled to unit
length, G = AᵀA and g = Aᵀb - c, the downhill slope of f is w = g - G x. Since f is convex, x is the
minimum exactly when w = 0 for the free unknowns (x > 0), and w ≤ 0 for the others (x = 0).

The search. Start with no unknown free. Solve G_FF x_F = g_F for the free set F. If all of x_F is
positive, free the unknown that lowers f most, and stop when none would. If not, go from the last
x ≥ 0 toward that solution until the first unknown reaches zero, and drop it from F. No step raises
f, so no set F comes back, and the search ends.

The sweep. F changes by one unknown at a time, so the equations are never solved afresh. Keep the
symmetric matrix M and the vector v, where N stands for the unknowns that are not free:

    M_FF = -G_FF⁻¹    M_FN = G_FF⁻¹ G_FN    M_NN = G_NN - G_NF G_FF⁻¹ G_FN    v_F = x_F    v_N = w_N

At first M = G and v = g. To free (s = 1) or drop (s = -1) the unknown k is one step of Gauss-Jordan
elimination. With d = M_kk, and u the column k of M with d - s in place of d, that step is

    M ← M - u uᵀ / d, but M_kk = -1/d        v ← v - u v_k / d

Freeing k lowers f by v_k² / 2 M_kk, so the search needs only v and the diagonal of M. The column
that a step needs is that of G, less the outer products of the earlier steps.

The check. Normal equations square the condition number. So every answer is tested against the
conditions for the minimum, and the rare one that fails is solved again from A itself.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from restoration.channels import Array

Places = NDArray[np.intp]

_SLACK = 1e-9  # a gain, as a share of |b|, that is only rounding
_DEPENDENT = 1e-11  # what is left of a unit column's square when the free ones can stand in for it
_TOLERANCE = 1e-7  # of the gradient at an answer, as a share of |b|
_ROUNDING = 1e-13  # the same as _SLACK, without normal equations
_LARGE = 1e3


def nnls(matrices: Array, targets: Array, costs: Array | float = 0.0) -> Array:
    """Return the x ≥ 0 that minimise |A x - b|²/2 + costs·x.

    Shapes: A (stack, m, n), b (stack, rows, m), x and the costs (stack, rows, n). An answer does
    not depend on what else is in the stack. Raises RuntimeError if there is none.
    """
    norms = np.sqrt(np.square(matrices).sum(axis=1, keepdims=True))
    scaled = matrices / norms
    sizes = np.sqrt(np.square(targets).sum(axis=2, keepdims=True))
    prices = np.broadcast_to(costs / norms, (*targets.shape[:2], norms.shape[2]))
    with np.errstate(all="ignore"):  # a problem that goes astray fails the check below
        found = _sweep(scaled, targets @ scaled - prices, _SLACK * sizes.ravel())
        found = np.where(found > 0, found, 0.0)
        gradients = (targets - found @ scaled.mT) @ scaled - prices
        optimal = np.where(found > 0, np.abs(gradients), gradients) <= _TOLERANCE * sizes
    for stack, row in np.argwhere(~optimal.all(axis=2)):
        found[stack, row] = _one(scaled[stack], targets[stack, row], prices[stack, row])
    solutions: Array = found / norms
    return solutions


@dataclass
class _Searches:
    """The state of the problems that are not finished. The last axis runs over them."""

    numbers: Places  # of the problems, among all
    slack: Array
    values: Array  # v
    diagonal: Array  # of M
    feasible: Array  # the last x that had nothing negative
    free: NDArray[np.bool_]
    steps: list[tuple[Array, Array]]  # u and 1/d of each step so far

    def only(self, kept: Places) -> "_Searches":
        return _Searches(
            numbers=self.numbers[kept],
            slack=self.slack[kept],
            values=self.values.take(kept, axis=1),
            diagonal=self.diagonal.take(kept, axis=1),
            feasible=self.feasible.take(kept, axis=1),
            free=self.free.take(kept, axis=1),
            steps=[(u.take(kept, axis=1), inverse[kept]) for u, inverse in self.steps],
        )

    def choose(self) -> tuple[Places, NDArray[np.bool_], NDArray[np.bool_]]:
        """Return each problem's next unknown k, whether it is dropped, and whether to step at all.

        This also moves the last feasible x as far toward the solution as it can go.
        """
        gains = self.values * np.abs(self.values) / np.abs(self.diagonal)
        gains *= self.diagonal > _DEPENDENT
        blocked = self.free & (self.values <= 0)
        drops = np.asarray(blocked.any(axis=0))
        pivots = gains.argmax(axis=0)
        wanted = self.values * self.free
        moving = drops | (gains[pivots, np.arange(len(pivots))] > self.slack**2)
        if len(dropping := np.flatnonzero(drops)):
            start = self.feasible.take(dropping, axis=1)
            end = wanted.take(dropping, axis=1)
            reach = np.where(blocked.take(dropping, axis=1), start / (start - end + 1e-300), 1.0)
            pivots[dropping] = reach.argmin(axis=0)
            wanted[:, dropping] = start + reach.min(axis=0) * (end - start)
        self.feasible = wanted
        return pivots, drops, moving

    def step(
        self, column: Array, pivots: Places, drops: NDArray[np.bool_], moving: NDArray[np.bool_]
    ) -> None:
        """Free or drop one unknown in each problem that is moving, given its column of G."""
        places = pivots * len(pivots) + np.arange(len(pivots))  # in the flattened arrays
        for u, inverse in self.steps:
            column -= u * (u.take(places) * inverse)
        pivot = self.diagonal.take(places)
        column.put(places, pivot - np.where(drops, -1.0, 1.0))
        inverse = np.where(moving, 1 / pivot, 0.0)
        self.values -= column * (self.values.take(places) * inverse)
        self.diagonal -= column * column * inverse
        self.diagonal.put(places[moving], -inverse[moving])
        self.free.put(places[moving], ~drops[moving])
        self.steps.append((column, inverse))


def _sweep(matrices: Array, slopes: Array, slack: Array) -> Array:
    """Return the solutions for these A and g, by the search and the sweep described above."""
    stack, rows, size = slopes.shape
    gram_columns = _gram_columns(matrices, rows)
    found = np.zeros((size, stack * rows))
    searches = _Searches(
        numbers=np.arange(stack * rows),
        slack=slack,
        values=slopes.reshape(-1, size).T.copy(),
        diagonal=np.ones_like(found),
        feasible=np.zeros_like(found),
        free=found > 0,
        steps=[],
    )
    for _ in range(4 * min(size, 30)):
        pivots, drops, moving = searches.choose()
        if moving.sum() <= 0.75 * len(moving):  # enough have finished to be worth setting aside
            found[:, searches.numbers] = searches.feasible
            if not len(kept := np.flatnonzero(moving)):
                break
            searches = searches.only(kept)
            pivots, drops, moving = pivots[kept], drops[kept], moving[kept]
        column = gram_columns(searches.numbers // rows, pivots)
        searches.step(column, pivots, drops, moving)
    return np.ascontiguousarray(found.T).reshape(slopes.shape)


def _gram_columns(matrices: Array, rows: int) -> Callable[[Places, Places], Array]:
    """Return a function that gives one column of AᵀA for each problem, from A's place in the stack.

    A single problem needs few of the columns, so they are only worked out when it asks for them.
    """
    if rows > 1:
        size = matrices.shape[2]
        side_by_side = np.concatenate(matrices.mT @ matrices, axis=1)
        return lambda stacks, pivots: side_by_side.take(stacks * size + pivots, axis=1)

    def columns(stacks: Places, pivots: Places) -> Array:
        own = matrices if len(stacks) == len(matrices) else matrices[stacks]
        return np.ascontiguousarray((matrices[stacks, None, :, pivots] @ own)[:, 0].T)

    return columns


def _one(matrix: Array, target: Array, prices: Array) -> Array:
    """Solve the rare problem that is too ill-conditioned for normal equations.

    This is Lawson and Hanson's method as they give it. scipy has it too, but importing that would
    take longer than a night's solutions.
    """
    if not (np.isfinite(matrix).all() and np.isfinite(target).all()):
        raise RuntimeError("the equations are not finite")
    # One more equation, (p x / K + K)² = K² + 2 p x + ..., carries the costs.
    system = np.vstack([matrix, prices / _LARGE])
    wanted = np.append(target, -_LARGE if prices.any() else 0.0)
    slack = _ROUNDING * np.linalg.norm(target)
    found = np.zeros(len(prices))
    stuck = np.zeros(len(prices), dtype=bool)
    for _ in range(30 * len(prices)):
        gradients = np.where((found > 0) | stuck, 0.0, (wanted - system @ found) @ system)
        newcomer = int(gradients.argmax())
        if gradients[newcomer] <= slack:
            return found
        better = _with_one_more(system, wanted, found, newcomer)
        if better[newcomer] > 0:
            found = better
            stuck[:] = False
        else:  # its gradient was only rounding
            stuck[newcomer] = True
    raise RuntimeError("the least squares do not converge")


def _with_one_more(system: Array, wanted: Array, start: Array, newcomer: int) -> Array:
    """Free one more unknown, and move toward the best fit, dropping each that reaches zero."""
    found, free = start, start > 0
    free[newcomer] = True
    while True:
        best = np.zeros_like(start)
        best[free] = np.linalg.lstsq(system[:, free], wanted)[0]
        blocked = np.flatnonzero(free & (best <= 0))
        if not len(blocked):
            return best
        reach = found[blocked] / (found[blocked] - best[blocked] + 1e-300)
        found = (found + reach.min() * (best - found)).clip(min=0)
        free[blocked[reach.argmin()]] = False
