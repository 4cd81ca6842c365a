"""The engine's state: what the observer has asked for, and a snapshot of what is going on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from massgui.models.instrument import Instrument
from massgui.observing.commands import Task
from massgui.observing.conditions import Condition, Trouble
from massgui.sky.stars import Star, bright_stars


@dataclass(frozen=True)
class ObservingRequest:
    """The settings that commands change. The event bus holds the one that is in force."""

    instrument: Instrument
    data_dir: Path
    stars: Sequence[Star] = bright_stars()
    star: Star | None = None  # None leaves the choice to massgui
    keep_star: bool = True  # even when a better one rises
    dome_closed: bool = False
    by_hand: bool = False  # the observer moves the telescope, though massgui could
    raw_counts: bool = False


class LinkState(Enum):
    """The state of the link to the unit."""

    DISCONNECTED = "not connected"
    CONNECTING = "connecting"
    CONNECTED = "connected"
    LOST = "lost"


class Voltage(Enum):
    """The state of the tubes' high voltage."""

    UNKNOWN = "unknown"
    OFF = "off"  # the unit has confirmed it
    SETTLING = "settling"
    ON = "on"


class MountState(Enum):
    """What the mount is doing. The value says it in words for the observer."""

    NONE = "none"
    LOST = "out of reach"
    PARKED = "parked"
    STOPPED = "not tracking"
    SLEWING = "slewing"
    TRACKING = "tracking"
    GUIDING = "guiding"


class CameraState(Enum):
    """The state of the DIMM's camera. The value says it in words for the observer."""

    NONE = "none"
    LOST = "out of reach"
    READY = "ready"


@dataclass(frozen=True)
class SkyBackground:
    """A measured background of the channels A, B, C and D."""

    time_s: float
    counts_per_ms: tuple[float, ...]
    star: Star | None = None  # beside which it was measured


@dataclass(frozen=True)
class MountTimes:
    """How many seconds each move of the mount took last time. At first they are guesses."""

    acquire_s: float = 60.0  # a long slew, the search and the centring
    return_s: float = 5.0  # to the star, after a background
    aside_s: float = 1.0
    park_s: float = 15.0


@dataclass(frozen=True)
class Status:
    """A snapshot of the engine's state. Each group of fields is set by one part of it."""

    time_s: float = math.nan
    conditions: tuple[Condition, ...] = ()  # the worst first

    # The supervisor's:
    link: LinkState = LinkState.DISCONNECTED
    port: str = ""
    identity: str = ""
    emulated: bool = False
    voltage: Voltage = Voltage.UNKNOWN
    volts: float = 0.0
    settle_left_s: float = 0.0
    temperature_c: float = math.nan
    mirror: bool = False  # the viewer mirror is in the beam
    field_light: bool = False
    test_light: bool = False
    lost_blocks: int = 0
    dropped_series: int = 0
    pace: float = 1.0  # the computer's seconds for each second of counting

    # The engine's:
    task: Task | None = None  # the one being carried out
    ready: bool = False  # a robot has woken the unit, and nobody has stopped it since

    # The running procedure's:
    activity: str = ""  # the step that the task has come to, for display only
    progress: float = 0.0  # of that step, from 0 to 1
    prompt: str = ""  # what the observer is asked to do
    sought: Star | None = None  # the star that the observer is asked to point at
    star: Star | None = None
    airmass: float = math.nan
    background: SkyBackground | None = None
    background_due_s: float = math.nan  # when the next one is due, while observing
    flux_per_ms: tuple[float, ...] = ()  # the mean of the last few base times, less the sky

    # The telescope's:
    mount: MountState = MountState.NONE
    mount_times: MountTimes = MountTimes()
    pier_west: bool | None = None  # None for a mount that has no sides
    camera: CameraState = CameraState.NONE

    # The recording's:
    record: Path | None = None  # the .stm file that is open

    @property
    def tubes_live(self) -> bool:
        return self.voltage in (Voltage.SETTLING, Voltage.ON)

    def condition(self, trouble: Trouble) -> Condition | None:
        return next((x for x in self.conditions if x.trouble is trouble), None)
