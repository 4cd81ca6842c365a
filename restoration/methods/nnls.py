"""Non-negative least squares for thousands of small problems at once.

A night has 36,000, and scipy's solver, called for each, would take longer than all the rest. This
is Lawson and Hanson's method on swept normal equations, with the problems along the last axis.
"""

from collections.abc import Callable
from typing import Any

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
    """The x ≥ 0 that minimise |A x - b|²/2 + costs·x.

    Shapes: A (stack, m, n), b (stack, rows, m), x and the costs (stack, rows, n). An answer does
    not depend on what else is in the stack. Raises RuntimeError if there is none.
    """
    norms = np.sqrt(np.square(matrices).sum(axis=1, keepdims=True))
    scaled, sizes = matrices / norms, np.sqrt(np.square(targets).sum(axis=2, keepdims=True))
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


def _sweep(matrices: Array, slopes: Array, slack: Array) -> Array:
    """Each round, every problem frees its most promising unknown or drops one that reached zero.

    `values` holds the solution for the free unknowns, and the gradient for the others. The swept
    matrix is never formed: it is the first less the outer products of `updates`.
    """
    stack, rows, size = slopes.shape
    gram_columns = _gram_columns(matrices, rows)
    found, ids = np.zeros((size, stack * rows)), np.arange(stack * rows)
    values = slopes.reshape(-1, size).T.copy()
    diagonal, feasible, free = np.ones_like(found), np.zeros_like(found), found > 0
    updates: list[tuple[Array, Array]] = []
    for _ in range(4 * min(size, 30)):
        gains = values / np.sqrt(np.abs(diagonal)) * (diagonal > _DEPENDENT)
        blocked = free & (values <= 0)
        drops = np.asarray(blocked.any(axis=0))
        moving = drops | (gains.max(axis=0) > slack)
        if moving.sum() <= 0.75 * len(ids):  # set the finished ones aside
            found[:, ids] = values * free
            if not moving.any():
                break
            kept = np.flatnonzero(moving)
            state: tuple[Any, ...] = (
                ids,
                slack,
                drops,
                moving,
                values,
                diagonal,
                feasible,
                free,
                gains,
                blocked,
            )
            ids, slack, drops, moving, values, diagonal, feasible, free, gains, blocked = (
                x.take(kept, axis=-1) for x in state
            )
            updates = [(u.take(kept, axis=1), inverse[kept]) for u, inverse in updates]
        each, wanted = np.arange(len(ids)), values * free
        reach = np.where(blocked, feasible / (feasible - wanted + 1e-300), 1.0)
        pivots = np.where(drops, -reach, gains).argmax(axis=0)
        feasible += reach.min(axis=0) * (wanted - feasible)

        column, places = gram_columns(ids // rows, pivots).T.copy(), pivots * len(ids) + each
        for u, inverse in updates:
            column -= u * (u.take(places) * inverse)
        pivot, sign = diagonal.take(places), np.where(drops, -1.0, 1.0)
        column.put(places, pivot - sign)
        inverse = np.where(moving, 1 / pivot, 0.0)
        values -= column * (values.take(places) * inverse)
        diagonal -= column * column * inverse
        diagonal.put(places[moving], -inverse[moving])
        free.put(places[moving], ~drops[moving])
        updates.append((column, inverse))
    return np.ascontiguousarray(found.T).reshape(slopes.shape)


def _gram_columns(matrices: Array, rows: int) -> Callable[[Places, Places], Array]:
    """Return a function that gives one column of AᵀA for each problem, from A's place in the stack.

    A single problem needs few of the columns, so they are only worked out when it asks for them.
    """
    if rows > 1:
        grams = matrices.mT @ matrices
        return lambda stacks, pivots: grams[stacks, pivots]

    def columns(stacks: Places, pivots: Places) -> Array:
        own = matrices if len(stacks) == len(matrices) else matrices[stacks]
        return np.asarray((matrices[stacks, None, :, pivots] @ own)[:, 0])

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
    found, stuck = np.zeros(len(prices)), np.zeros(len(prices), dtype=bool)
    for _ in range(30 * len(prices)):
        gradients = np.where((found > 0) | stuck, 0.0, (wanted - system @ found) @ system)
        newcomer = int(gradients.argmax())
        if gradients[newcomer] <= slack:
            return found
        better = _with_one_more(system, wanted, found, newcomer)
        if better[newcomer] > 0:
            found, stuck[:] = better, False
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
