"""What the engine tells the window, the command line and remote clients alike."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from device.telescope import SensorWindow
from massgui.models.instrument import Changes
from massgui.observing.conditions import Condition, Level
from massgui.observing.flux_check import FluxCheck
from massgui.observing.status import Status
from massgui.pipeline.live.restorer import RestoredNight
from massgui.sky.times import stamp
from restoration.channels import Array, Counts


@dataclass(frozen=True)
class Notice:
    """A line of the log."""

    time_s: float
    level: Level
    text: str
    condition: Condition | None = None  # if this notice tells that one was raised
    traceback: str = ""  # of a fault in massgui

    def __str__(self) -> str:
        return f"{stamp(self.time_s)} {self.level.name:7} {self.text}"


@dataclass(frozen=True, eq=False)
class BaseTime:
    """The counts of one base time that came whole."""

    time_s: float  # at its end
    exposure_ms: float
    counts: Counts
    moments: Array
    flux: FluxCheck


@dataclass(frozen=True, eq=False)
class DimmSample:
    """What the DIMM's camera showed in one base time. Places are x and y on the sensor."""

    time_s: float
    image: NDArray[Any]  # the last frame
    window: SensorWindow
    sensor: tuple[int, int]
    spots: Array | None  # shape (2, 2), in pixels
    target: Array  # the middle of the MASS's field, in pixels
    motion: Array
    strehl: float

    @property
    def offset_px(self) -> Array | None:
        """How far the star is from the target; None if it is not seen."""
        return None if self.spots is None else self.spots.mean(axis=0) - self.target


@dataclass(frozen=True, eq=False)
class Chart:
    """A plot in the outcome of a detector test."""

    x_label: str
    y_label: str
    x: Array  # (points,) or (points, 4)
    y: Array  # (points, 4), for A, B, C and D
    marker_x: float | None = None  # the setting in use
    from_zero: bool = True


@dataclass(frozen=True, eq=False)
class DetectorOutcome:
    """What a detector test found."""

    faults: tuple[str, ...]  # empty if it passed
    findings: tuple[str, ...]
    charts: tuple[Chart, ...]
    measured: Changes = field(default_factory=dict)  # settings that the observer may store
    name: str = ""

    @property
    def verdict(self) -> str:
        return f"Failed: {'; '.join(self.faults)}" if self.faults else "Passed"


Event = Status | Notice | BaseTime | RestoredNight | DetectorOutcome | DimmSample
