"""Long work in another process, where it cannot slow the link or the window."""

import multiprocessing
import signal
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, TypeVar

T = TypeVar("T")

CONTEXT = multiprocessing.get_context("spawn")  # a fork would copy other threads' locks


class AbandonedError(Exception):
    pass


def leave_signals_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def in_another_process(work: Callable[[], T], abandoned: Callable[[], bool]) -> T:
    """What `work` returns or raises. It must be picklable."""
    near, far = CONTEXT.Pipe()
    process = CONTEXT.Process(target=_serve, args=(far,), daemon=True)
    process.start()
    far.close()
    try:
        near.send(work)
        while not near.poll(0.05):
            if abandoned():
                raise AbandonedError
        result: T | Exception = near.recv()
    except (EOFError, OSError) as error:
        raise RuntimeError("the process that restores the night has died") from error
    finally:
        process.kill()
        process.join()
        near.close()
    if isinstance(result, Exception):
        raise result
    return result


def _serve(parent: "Connection[Any, Any]") -> None:
    leave_signals_to_parent()
    try:
        result = parent.recv()()
    except Exception as error:
        result = error
    parent.send(result)
