"""`massgui check`: a unit's first contact with its command table, with the voltage off."""

import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing

from device.mass.check.steps import StepOutcome
from massgui.cli.options import tracing
from massgui.cli.signals import on_signals
from massgui.diagnostics import check
from massgui.errors import InputError
from massgui.observing.demo import DEMO_PORT

_INTERRUPTED = 130


def run(args: Namespace) -> int:
    commands = args.commands or ""
    if not commands and args.port != DEMO_PORT:
        raise InputError(
            f"{args.port}: the check needs the unit's command table; give it with --commands, "
            "or --commands emulator for massgui emulate"
        )
    with (
        tracing(args.trace) as trace,
        closing(check.open_check(args.port, commands, trace)) as unit,
    ):
        if not (args.yes or args.dome_closed or _agrees(check.CLOSE_THE_DOME, "Is it closed?")):
            raise InputError("nothing was sent; close the dome, and answer y or pass --dome-closed")
        if not _print_outcomes(unit.ask(), commands):
            return _INTERRUPTED
        if unit.passed:
            if not (args.yes or _agrees(check.WHAT_IS_SENT, "Go on?")):
                print(
                    "The modules answer. No setting was tried; answer y, or pass --yes, for that."
                )
                return 0
            if not _print_outcomes(unit.try_settings(), commands):
                return _INTERRUPTED
    print(check.PASSED if unit.passed else check.FAILED)
    return 0 if unit.passed else 1


def _agrees(explanation: str, question: str) -> bool:
    """Ask on standard error. With nobody there to answer, the answer is no."""
    print(f"{explanation}\n{question} [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not (sys.stdin and sys.stdin.isatty()):
        print(file=sys.stderr)
    return answer.strip().lower() in ("y", "yes")


def _print_outcomes(outcomes: Iterator[StepOutcome], commands: str) -> bool:
    """Return False after Ctrl-C. It takes effect between steps, where the voltage is off."""
    interrupted = threading.Event()
    with on_signals(interrupted.set):
        for outcome in outcomes:
            print(check.outcome_line(outcome, commands), flush=True)
            if interrupted.is_set():
                return False
    return True
