"""The check of a unit as the command line and the window offer it."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from device.emulator.port import EmulatedPort
from device.emulator.sky import ReplayedSky
from device.emulator.unit import EmulatedUnit
from device.link.ports import Port, SerialPort
from device.mass.check.steps import StepOutcome, UnitCheck
from massgui.diagnostics.trace import Trace
from massgui.errors import InputError, one_line
from massgui.files.command_table import EMULATOR, load_command_table
from massgui.files.plain.text import read_text
from massgui.observing.demo import DEMO_PORT

CLOSE_THE_DOME = (
    "The check never asks for the high voltage, but a miscopied code could switch it on for a "
    "moment. Close the dome, and put its lights out."
)
WHAT_IS_SENT = (
    "The next steps send settings to the counters, run them without voltage, tell the voltage "
    "to go off, and switch each light on and off."
)
PASSED = (
    "Every step passed. The codes that set and switch on the high voltage, and the scales, "
    "cannot be checked with the voltage off: compare them with the unit's manual once more."
)
FAILED = "The check failed. Correct what it names, and check again."


def open_check(port: str, commands: str, trace: Trace) -> UnitCheck:
    """Prepare the check of the unit on a port. Nothing is sent yet. Raises InputError."""
    table = load_command_table(EMULATOR if port == DEMO_PORT and not commands else commands)

    def open_port(baud: int) -> Port:
        opened = _demo_port() if port == DEMO_PORT else SerialPort(port, baud)
        return trace.wrap(opened, table, baud)

    return UnitCheck(open_port, table)


def outcome_text(outcome: StepOutcome, commands: str) -> str:
    """Return what a step found and, if it failed, the lines of the table to look at."""
    lines = _key_lines(commands) if outcome.keys else {}
    places = [f"{key} (line {lines[key]})" if key in lines else key for key in outcome.keys]
    return one_line(f"{outcome.text} Look at {', '.join(places)}." if places else outcome.text)


def outcome_line(outcome: StepOutcome, commands: str) -> str:
    """Return an outcome as one line, with its verdict and its step."""
    return f"{verdict(outcome):7}{outcome.step}: {outcome_text(outcome, commands)}"


def verdict(outcome: StepOutcome) -> str:
    return "ok" if outcome.passed else "FAILED"


def _key_lines(commands: str) -> dict[str, int]:
    """Return the number of the line on which each `section.key` of a table's file stands."""
    lines = {}
    section = ""
    text = ""
    if commands not in ("", EMULATOR):
        with suppress(InputError):
            text = read_text(Path(commands))
    for number, line in enumerate(text.lower().split("\n"), start=1):
        if heading := re.match(r"\s*\[\s*(\w+)\s*\]", line):
            section = f"{heading[1]}."
        elif key := re.match(r"\s*([\w.]+)\s*=", line):
            lines[section + key[1]] = number
    return lines


def _demo_port() -> Port:
    dark_sky = ReplayedSky(np.zeros((0, 4), np.uint16), background=np.zeros(4))
    return EmulatedPort(EmulatedUnit(load_command_table(EMULATOR), dark_sky), speed=1.0)
