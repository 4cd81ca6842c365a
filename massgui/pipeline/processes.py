"""Long work in another process, where it cannot slow the link or the window."""

import multiprocessing
import signal
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

T = TypeVar("T")

CONTEXT = multiprocessing.get_context("spawn")  # a fork would copy other threads' locks


class AbandonedError(Exception):
    pass


def leave_signals_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def in_another_process(
    work: Callable[..., T],
    abandoned: Callable[[], bool],
    progress: Callable[[float], object] | None = None,
) -> T:
    """What `work` returns or raises. It must be picklable.

    With `progress`, `work` is given a function that passes a share on to it.
    """
    near, far = CONTEXT.Pipe()
    process = CONTEXT.Process(target=_serve, args=(far, bool(progress)), daemon=True)
    process.start()
    far.close()
    try:
        near.send(work)
        while True:
            if abandoned():
                raise AbandonedError
            if not near.poll(0.05):
                continue
            finished, message = near.recv()
            if finished:
                break
            if progress:
                progress(message)
    except (EOFError, OSError) as error:
        raise RuntimeError("the process that restores the night has died") from error
    finally:
        process.kill()
        process.join()
        near.close()
    if isinstance(message, Exception):
        raise message
    result: T = message
    return result


def _serve(parent: "Connection[Any, Any]", reports: bool) -> None:
    leave_signals_to_parent()
    try:
        work = parent.recv()
        result = work(lambda share: parent.send((False, share))) if reports else work()
    except Exception as error:
        result = error
    with suppress(OSError):  # the parent may have been killed
        parent.send((True, result))
