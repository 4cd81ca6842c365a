"""Many files, in several processes, with the same results in the same order as from one."""

import multiprocessing
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

from massgui.errors import InputError
from massgui.files.plain.text import Progress, Warn
from massgui.pipeline.memory import keep_freed_memory
from massgui.pipeline.processes import CONTEXT, leave_signals_to_parent

Item = TypeVar("Item")
Read = Callable[[Path, Warn, Progress], Iterator[Item]]


@dataclass
class _Outcome(Generic[Item]):
    items: list[Item] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    steps: list[int] = field(default_factory=list)
    error: InputError | None = None

    def replay(self, warn: Warn, progress: Progress) -> Iterator[Item]:
        for warning in self.warnings:
            warn(warning)
        progress(sum(self.steps))
        yield from self.items
        if self.error:
            raise self.error


def read_in_parallel(
    read: Read[Item], files: Sequence[Path], jobs: int, warn: Warn, progress: Progress
) -> Iterator[Iterator[Item]]:
    """Yield what `read` gives or raises for each file. `read` must be picklable."""
    pool = ProcessPoolExecutor(jobs, CONTEXT, _prepare_worker)
    begun: deque[Future[_Outcome[Item]]] = deque()
    try:
        for path in files:
            begun.append(pool.submit(_work, read, path))
            if len(begun) > 2 * jobs:  # a slow file must not let the others pile up
                yield begun.popleft().result().replay(warn, progress)
        while begun:
            yield begun.popleft().result().replay(warn, progress)
    except BrokenExecutor as error:
        raise InputError("a worker has died, perhaps short of memory; use fewer --jobs") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _work(read: Read[Item], path: Path) -> _Outcome[Item]:
    outcome: _Outcome[Item] = _Outcome()
    try:
        outcome.items.extend(read(path, outcome.warnings.append, outcome.steps.append))
    except InputError as error:
        outcome.error = error
    return outcome


def _prepare_worker() -> None:
    leave_signals_to_parent()
    keep_freed_memory()
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """End this worker with its parent, since it would otherwise wait for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
