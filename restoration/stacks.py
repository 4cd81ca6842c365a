"""Working on many accumulations at once, which is several times faster than one by one."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np

T = TypeVar("T")
R = TypeVar("R")


def in_stacks(
    items: Sequence[T], key: Callable[[T], Hashable], work: Callable[[list[T]], Sequence[R]]
) -> list[R]:
    """What `work` gives for each item, in their order. It gets together those of equal `key`."""
    places: dict[Hashable, list[int]] = defaultdict(list)
    for place, item in enumerate(items):
        places[key(item)].append(place)
    results: dict[int, R] = {}
    for stack in places.values():
        results.update(zip(stack, work([items[place] for place in stack]), strict=True))
    return [results[place] for place in range(len(items))]


def where_solvable(work: Callable[[list[T]], Sequence[R]], items: list[T]) -> list[R | None]:
    """None for an item with a singular covariance, or on which a search does not converge."""
    try:
        return list(work(items))
    except (np.linalg.LinAlgError, RuntimeError):
        if len(items) == 1:
            return [None]
    half = len(items) // 2
    return where_solvable(work, items[:half]) + where_solvable(work, items[half:])
