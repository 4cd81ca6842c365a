"""Long work in another process, where it cannot slow the link or the window."""

import multiprocessing
import signal
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

T = TypeVar("T")

CONTEXT = multiprocessing.get_context("spawn")  # a fork would copy other threads' locks
_POLL_S = 0.05


class AbandonedError(Exception):
    """The work was given up, since its result is no longer wanted."""


def leave_signals_to_parent() -> None:
    """Ignore Ctrl+C in a worker process, so that its parent decides what becomes of the work."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def in_another_process(
    work: Callable[..., T],
    abandoned: Callable[[], bool],
    progress: Callable[[float], object] | None = None,
) -> T:
    """Run `work`, which must be picklable, and return or raise what it does.

    Raises AbandonedError as soon as `abandoned` returns True.
    With `progress`, `work` is given one argument: a function to tell the share that it has done.
    """
    to_worker, to_parent = CONTEXT.Pipe()
    process = CONTEXT.Process(target=_serve, args=(to_parent, bool(progress)), daemon=True)
    process.start()
    to_parent.close()
    try:
        to_worker.send(work)
        while True:
            if abandoned():
                raise AbandonedError
            if not to_worker.poll(_POLL_S):
                continue
            finished, message = to_worker.recv()
            if finished:
                break
            if progress:
                progress(message)
    except (EOFError, OSError) as error:
        raise RuntimeError("the process that restores the night has died") from error
    finally:
        process.kill()
        process.join()
        to_worker.close()
    if isinstance(message, Exception):
        raise message
    result: T = message
    return result


def _serve(parent: "Connection[Any, Any]", reports_progress: bool) -> None:
    """Do the work. Each message is a pair: whether it is the result, and the result or a share."""
    leave_signals_to_parent()

    def report(share: float) -> None:
        parent.send((False, share))

    try:
        work = parent.recv()
        result = work(report) if reports_progress else work()
    except Exception as error:
        result = error
    with suppress(OSError):  # the parent may have been killed
        parent.send((True, result))
