"""Settings of a process's memory that make a reduction about a tenth faster."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_LARGE_BLOCK_BYTES = 16_000_000


def keep_freed_memory() -> None:
    """Let glibc keep the memory of one stack's arrays for the next, rather than fetch it afresh.

    It keeps up to twice the largest block that has been freed: see mallopt(3). So this frees a
    large block. That costs nothing, and has no effect on other systems.
    """
    bytes(_LARGE_BLOCK_BYTES)


@contextmanager
def importing() -> Iterator[None]:
    """Collect no garbage while modules load, and never search what they have made for any."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
