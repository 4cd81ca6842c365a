"""Working on many accumulations at once, which is several times faster than one by one.

A stack is a list of items of the same shape, so that numpy can hold them in one array.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

T = TypeVar("T")
R = TypeVar("R")


def stacks(items: Sequence[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    """Return the items in groups of equal `key`."""
    groups: dict[Hashable, list[T]] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def in_stacks(
    items: Sequence[T], key: Callable[[T], Hashable], work: Callable[[list[T]], Sequence[R]]
) -> list[R]:
    """Return what `work` gives for each item, in their order. Items of equal `key` go together."""
    results: dict[int, R] = {}
    for stack in stacks(range(len(items)), lambda place: key(items[place])):
        results.update(zip(stack, work([items[place] for place in stack]), strict=True))
    return [results[place] for place in range(len(items))]


def solve_in_stacks(
    items: Sequence[T], key: Callable[[T], Hashable], solve: Callable[[list[T]], Sequence[R]]
) -> list[R | None]:
    """Do as `in_stacks` does, but return None for an item that has no solution.

    Such an item has a singular covariance, or a search does not converge on it. It fails its whole
    stack, which is then halved until the item stands alone.
    """
    return in_stacks(items, key, partial(_where_solvable, solve))


def _where_solvable(solve: Callable[[list[T]], Sequence[R]], items: list[T]) -> list[R | None]:
    """Solve the items together or, if that fails, each half of them by itself."""
    try:
        return list(solve(items))
    except (np.linalg.LinAlgError, RuntimeError):
        if len(items) == 1:
            return [None]
    half = len(items) // 2
    return _where_solvable(solve, items[:half]) + _where_solvable(solve, items[half:])
