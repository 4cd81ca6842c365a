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
    """A command that takes time. The engine carries out one at a time, in their order."""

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
    """Switch the high voltage on or off, without waiting for the tubes to settle."""

    label = "Switching the voltage"
    on: bool


@dataclass(frozen=True)
class SetLight(Task):
    """Set one of the unit's own lights."""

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
    """Make these measurements one after another, in the order given."""

    label = "Scenario"
    steps: str  # mode letters, as `parse_scenario` gives them
    leave_on: bool = False  # the voltage, afterwards
    within_s: float = math.inf  # after this time, mishaps are no longer waited out


@dataclass(frozen=True)
class RunDetectorTest(Task):
    """Run one detector test. The voltage and the lights are off afterwards."""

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
    """Observe this star from now on."""

    star: Star | None  # None leaves the choice to massgui
    keep: bool = True  # even when a better one rises


@dataclass(frozen=True)
class UseStars:
    """Choose stars from this list from now on."""

    stars: Sequence[Star]


@dataclass(frozen=True)
class UseDataFolder:
    """Record into this folder from now on, with or without the raw counts."""

    data_dir: Path
    raw_counts: bool


@dataclass(frozen=True)
class SetDomeClosed:
    """Say whether the dome is closed. A closed dome allows the voltage by day."""

    closed: bool


@dataclass(frozen=True)
class MoveByHand:
    """Say whether the observer moves the telescope, even if massgui could."""

    by_hand: bool


@dataclass(frozen=True)
class Nudge:
    """Move the mount by this much on the sky."""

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
