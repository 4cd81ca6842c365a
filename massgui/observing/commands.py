"""What the window, the terminal and a robot can ask of the engine. Each command is a value.

A `Task` takes time, and waits for the tasks before it. Any other command acts at once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from device.mass.unit import Light
from massgui.models.instrument import Instrument
from massgui.observing.connection import ConnectionFactory
from massgui.sky.stars import Star


@dataclass(frozen=True)
class Task:
    label: ClassVar[str]  # for display only


@dataclass(frozen=True)
class Connect(Task):
    """End what is going on, and connect to a unit."""

    label = "Connecting"
    factory: ConnectionFactory


@dataclass(frozen=True)
class Disconnect(Task):
    """End what is going on, switch the voltage off, stop the mount and close the night."""

    label = "Disconnecting"


@dataclass(frozen=True)
class Stop(Task):
    """End what is going on at once, and switch the voltage off. It fails unless that is sure."""

    label = "Stopping"


@dataclass(frozen=True)
class Interrupt(Task):
    """End what is going on at once. A robot's voltage stays on."""

    label = "Stopping"


@dataclass(frozen=True)
class Wait(Task):
    """Do nothing. It is done when the tasks before it are."""

    label = "Stopping"


@dataclass(frozen=True)
class Park(Task):
    """Switch the voltage off, and park a mount that massgui moves."""

    label = "Parking"


@dataclass(frozen=True)
class GetReady(Task):
    """Switch the voltage on, and let the tubes settle."""

    label = "Getting ready"


@dataclass(frozen=True)
class SwitchVoltage(Task):
    label = "Switching the voltage"
    on: bool


@dataclass(frozen=True)
class SetLight(Task):
    label = "Switching a light"
    light: Light
    level: int  # from 0, which is off, to 255


@dataclass(frozen=True)
class Acquire(Task):
    """Show live counts to the person at the telescope. It gives way to any other task."""

    label = "Acquiring"


@dataclass(frozen=True)
class Observe(Task):
    """Observe until daylight or, with `nights`, from each dusk to its dawn."""

    label = "Observing"
    duration_s: float = math.inf  # on the star
    nights: float = 0


@dataclass(frozen=True)
class TakeBackground(Task):
    """Measure the sky now. While `Observe` runs, that task does it."""

    label = "Background"


@dataclass(frozen=True)
class RunScenario(Task):
    label = "Scenario"
    steps: str  # mode letters, as `parse_scenario` gives them
    leave_on: bool = False  # the voltage, afterwards
    within_s: float = math.inf  # after this time, mishaps are no longer waited out


@dataclass(frozen=True)
class RunDetectorTest(Task):
    label = "Testing"
    key: str  # in DETECTOR_TESTS


@dataclass(frozen=True)
class Finish:
    """End observing after the accumulation that is running."""


@dataclass(frozen=True)
class Apply:
    """Use these settings, and restore tonight again. The unit gets them between accumulations."""

    instrument: Instrument


@dataclass(frozen=True)
class ChooseStar:
    star: Star | None  # None leaves the choice to massgui
    keep: bool = True  # even when a better one rises


@dataclass(frozen=True)
class UseStars:
    stars: Sequence[Star]


@dataclass(frozen=True)
class UseDataFolder:
    data_dir: Path
    raw_counts: bool


@dataclass(frozen=True)
class SetDomeClosed:
    """A closed dome allows the voltage by day."""

    closed: bool


@dataclass(frozen=True)
class MoveByHand:
    by_hand: bool


@dataclass(frozen=True)
class Nudge:
    east_arcsec: float
    north_arcsec: float


CAN_FINISH = (Observe, Acquire, RunScenario, TakeBackground)

Command = (
    Task
    | Finish
    | Apply
    | ChooseStar
    | UseStars
    | UseDataFolder
    | SetDomeClosed
    | MoveByHand
    | Nudge
)
