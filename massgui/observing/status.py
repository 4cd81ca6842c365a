"""The engine's state, as one snapshot."""

import math
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path
from typing import Any, Self

from massgui.sky.stars import Star


class LinkState(Enum):
    DISCONNECTED = "not connected"
    CONNECTING = "connecting"
    CONNECTED = "connected"
    LOST = "lost"


class Voltage(Enum):
    UNKNOWN = "unknown"
    OFF = "off"
    SETTLING = "settling"
    ON = "on"


class MountState(Enum):
    NONE = "none"
    LOST = "out of reach"
    PARKED = "parked"
    SLEWING = "slewing"
    TRACKING = "tracking"
    GUIDING = "guiding"


class CameraState(Enum):
    NONE = "none"
    LOST = "out of reach"
    READY = "ready"


_UNGUIDED: set[Enum] = {x for x in MountState if x is not MountState.GUIDING}
_NEXT: dict[Enum, set[Enum]] = {
    LinkState.DISCONNECTED: {LinkState.CONNECTING},
    LinkState.CONNECTING: {LinkState.CONNECTED, LinkState.DISCONNECTED},
    LinkState.CONNECTED: {LinkState.LOST, LinkState.DISCONNECTED},
    LinkState.LOST: {LinkState.CONNECTED, LinkState.DISCONNECTED},
    Voltage.UNKNOWN: {Voltage.OFF},
    Voltage.OFF: {Voltage.SETTLING, Voltage.UNKNOWN},
    Voltage.SETTLING: {Voltage.ON, Voltage.OFF, Voltage.UNKNOWN},
    Voltage.ON: {Voltage.SETTLING, Voltage.OFF, Voltage.UNKNOWN},
    **dict.fromkeys(MountState, _UNGUIDED),
    MountState.TRACKING: set(MountState),  # guiding begins only from here
}


@dataclass(frozen=True)
class Background:
    time_s: float
    counts_per_ms: tuple[float, ...]


@dataclass(frozen=True)
class Status:
    time_s: float = math.nan
    link: LinkState = LinkState.DISCONNECTED
    port: str = ""
    identity: str = ""
    emulated: bool = False
    voltage: Voltage = Voltage.UNKNOWN
    volts: float = 0.0
    temperature_c: float = math.nan
    mirror: bool = False  # the viewer mirror is in the beam
    field_light: bool = False
    test_light: bool = False
    task: str = ""  # the command being carried out; empty while idle
    activity: str = ""  # the step it has come to
    progress: float = 0.0  # of that step, from 0 to 1
    prompt: str = ""  # what the observer is asked to do
    star: Star | None = None
    airmass: float = math.nan
    background: Background | None = None
    mount: MountState = MountState.NONE
    camera: CameraState = CameraState.NONE
    lost_blocks: int = 0
    dropped_series: int = 0
    record: Path | None = None  # the .stm file that is open

    @property
    def tubes_live(self) -> bool:
        return self.voltage in (Voltage.SETTLING, Voltage.ON)

    def changed(self, **changes: Any) -> Self:
        status = replace(self, **changes)
        for name in ("link", "voltage", "mount"):
            old, new = getattr(self, name), getattr(status, name)
            if new is not old and new not in _NEXT[old]:
                raise RuntimeError(f"{old} cannot become {new}")
        return status
