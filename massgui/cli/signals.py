"""Ctrl-C, `kill` and a closed terminal all ask for an orderly end."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


@contextmanager
def on_signals(end: Callable[[], object]) -> Iterator[None]:
    """Call `end` at each signal that asks the program to end, for as long as this is open.

    A second Ctrl-C only calls `end` again, so it cannot cut short the switching off.
    """
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    # Under nohup, a closed terminal is meant to change nothing.
    numbers = [x for x in numbers if x.name != "SIGHUP" or signal.getsignal(x) != signal.SIG_IGN]
    before = {number: signal.signal(number, lambda *_: end()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
