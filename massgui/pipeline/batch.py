"""Many files, in several processes, with the same results in the same order as from one."""

import multiprocessing
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from massgui.errors import InputError
from massgui.files.plain.text import Progress, Warn
from massgui.files.results import Row
from massgui.pipeline.processes import CONTEXT, leave_signals_to_parent

Read = Callable[[Path, Warn, Progress], Iterator[Row]]


@dataclass
class _Outcome:
    rows: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    steps: list[int] = field(default_factory=list)
    error: InputError | None = None

    def replay(self, warn: Warn, progress: Progress) -> Iterator[Row]:
        for warning in self.warnings:
            warn(warning)
        progress(sum(self.steps))
        yield from self.rows
        if self.error:
            raise self.error


def read_in_parallel(
    read: Read, files: Sequence[Path], jobs: int, warn: Warn, progress: Progress
) -> Iterator[Iterator[Row]]:
    """For each file, what `read` gives or raises. `read` must be picklable."""
    pool = ProcessPoolExecutor(jobs, CONTEXT, _prepare_worker)
    begun: deque[Future[_Outcome]] = deque()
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


def _work(read: Read, path: Path) -> _Outcome:
    outcome = _Outcome()
    try:
        outcome.rows.extend(read(path, outcome.warnings.append, outcome.steps.append))
    except InputError as error:
        outcome.error = error
    return outcome


def _prepare_worker() -> None:
    leave_signals_to_parent()
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A pool's workers would wait for ever if their parent were killed."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
