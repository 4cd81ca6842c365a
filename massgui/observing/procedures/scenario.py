"""Scenarios: formulas of mode letters, such as 10*(B+30*N)."""

import math
import re
from contextlib import suppress
from functools import partial

from device.errors import DeviceError, LinkError
from massgui.errors import InputError, quoted
from massgui.files.instrument.model import Instrument
from massgui.files.stm.records import Mode
from massgui.observing.procedures.acquisition import wanted_star
from massgui.observing.procedures.background import take_background
from massgui.observing.procedures.measuring import measure
from massgui.observing.procedures.recovery import with_recovery
from massgui.observing.procedures.steering import steer_to
from massgui.observing.station import Station

MOST_STEPS = 100_000
_LONGEST_FORMULA = 200
_FLUX_S = 5.0
_SLACK = 1.3  # for the requests between series, on a slow adapter
_STEP_OVERHEAD_S = 10.0


def parse_scenario(formula: str) -> str:
    """The letters in the order in which they are to be done. Raises InputError."""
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
    times, steps = 1, None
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
    if max(len(steps), 1) * times > MOST_STEPS:
        raise ValueError(f"it has over {MOST_STEPS} steps")
    return steps * times


def longest_s(steps: str, instrument: Instrument) -> float:
    """How long these steps can take when no mishap holds them up."""
    seconds = {"N": instrument.accumulation_s, "B": instrument.background_s, "F": _FLUX_S}
    counting_s = instrument.settle_s + sum(steps.count(x) * s for x, s in seconds.items())
    return _SLACK * counting_s + _STEP_OVERHEAD_S + len(steps)


def run_scenario(
    station: Station, steps: str, rest: bool = False, within_s: float = math.inf
) -> None:
    """The telescope is taken to point where each step needs it, unless massgui can move it."""
    until_s = station.now + within_s
    try:
        for letter in steps:
            if station.wishes.finish:
                break
            if not with_recovery(
                station, partial(_step, station, letter, len(steps) == 1), until_s
            ):
                raise DeviceError("The scenario has run out of time; see the log for the cause")
        station.journal.await_results(station.now)
    finally:
        with suppress(LinkError):  # the engine's own watch finds that, and reconnects
            if rest:
                station.rest()


def _step(station: Station, letter: str, alone: bool) -> None:
    station.open_night()
    if station.wishes.star or station.moves_telescope:
        steer_to(station, wanted_star(station))
    station.prepare()
    if letter == "B":
        if not take_background(station) and alone:
            raise InputError("No background was taken; point beside the star, and try again")
    elif letter == "F":
        measure(station, max(round(_FLUX_S / station.base_time_s), 1), Mode.FLUX)
    elif station.status.star:
        measure(station, station.instrument.samples)
    else:
        raise InputError("The star is not known, and so neither is the airmass; name it first")
