"""Scenarios: formulas of mode letters, such as 10*(B+30*N)."""

import re
from functools import partial

from device.errors import DeviceError
from massgui.errors import InputError, quoted
from massgui.files.stm.records import Mode
from massgui.models.instrument import Instrument
from massgui.observing.job import Finished
from massgui.observing.procedures.acquisition import wanted_star
from massgui.observing.procedures.background import take_background
from massgui.observing.procedures.context import ProcedureContext
from massgui.observing.procedures.counting import make_safe, measure, open_night, prepare, series_s
from massgui.observing.procedures.recovery import with_recovery
from massgui.observing.procedures.steering import steer_to

MAX_STEPS = 100_000
_LONGEST_FORMULA = 200
_FLUX_S = 5.0


def parse_scenario(formula: str) -> str:
    """Return the letters in the order in which they are to be done. Raises InputError."""
    try:
        if len(formula) > _LONGEST_FORMULA:
            raise ValueError(f"it is over {_LONGEST_FORMULA} characters long")
        tokens = re.findall(r"[0-9]+|\S", formula.upper())[::-1]
        steps = _sum(tokens)
        if tokens or not steps:
            raise ValueError(f"{tokens[-1]!r} is out of place" if tokens else "it has no step")
    except ValueError as error:
        raise InputError(
            f"scenario {quoted(formula)}: {error}; write N, B and F with + * ( ), as in B+30*N"
        ) from None
    return steps


def _sum(tokens: list[str]) -> str:
    steps = _product(tokens)
    while tokens[-1:] == ["+"]:
        tokens.pop()
        steps = _limited(steps + _product(tokens), 1)
    return steps


def _product(tokens: list[str]) -> str:
    times = 1
    steps = None
    while True:
        token = tokens.pop() if tokens else "the end"
        if token.isascii() and token.isdigit():
            times *= int(token)
        elif steps is None and token in ("N", "B", "F"):
            steps = token
        elif steps is None and token == "(":
            steps = _sum(tokens)
            if not tokens or tokens.pop() != ")":
                raise ValueError("a bracket is not closed")
        else:
            raise ValueError(f"{token!r} is out of place")
        if tokens[-1:] != ["*"]:
            break
        tokens.pop()
    if steps is None:
        raise ValueError("a number repeats nothing")
    return _limited(steps, times)


def _limited(steps: str, times: int) -> str:
    if max(len(steps), 1) * times > MAX_STEPS:
        raise ValueError(f"it has over {MAX_STEPS} steps")
    return steps * times


def counting_s(steps: str, instrument: Instrument) -> float:
    """Return for how many seconds the unit counts in these steps."""
    series = sum(steps.count(letter) * _series_in(letter, instrument) for letter in "NBF")
    return series * series_s(instrument)


def run_scenario(context: ProcedureContext, steps: str, leave_on: bool, within_s: float) -> None:
    """Carry out the steps, which are the letters N, B and F.

    The telescope is taken to point where each step needs it, unless massgui can move it. Mishaps
    are waited out for `within_s` seconds, and the voltage goes off at the end unless `leave_on`.
    """
    time_is_up = context.deadline(within_s)
    try:
        for letter in steps:
            step = partial(_step, context, letter, must_succeed=steps == "B")
            if not with_recovery(context, step, time_is_up):
                raise DeviceError("The scenario has run out of time; see the log for the cause")
        context.recorder.await_results()
    except Finished:
        context.recorder.await_results()
        raise
    finally:
        if not leave_on:
            make_safe(context)


def _series_in(letter: str, instrument: Instrument) -> int:
    if letter == "N":
        return instrument.samples
    seconds = instrument.background_s if letter == "B" else _FLUX_S
    return max(round(seconds / series_s(instrument)), 1)


def _step(context: ProcedureContext, letter: str, must_succeed: bool) -> None:
    context.job.check()
    open_night(context)
    if context.bus.request.star or context.telescope.can_point:
        steer_to(context, wanted_star(context))
    instrument = prepare(context)
    if letter == "B":
        if not take_background(context) and must_succeed:
            raise InputError("No background was taken; point beside the star, and try again")
    elif letter == "F":
        measure(context, _series_in(letter, instrument), Mode.FLUX)
    elif context.status.star:
        measure(context, instrument.samples)
    else:
        raise InputError("The star is not known, and so neither is the airmass; name it first")
