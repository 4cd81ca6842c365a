"""What a detector test found."""

from dataclasses import dataclass, field

from massgui.files.instrument.model import Changes
from restoration.channels import Array


@dataclass(frozen=True, eq=False)
class Chart:
    x_label: str
    y_label: str
    x: Array  # (points,) or (points, 4)
    y: Array  # (points, 4), for A, B, C and D
    marker_x: float | None = None  # the setting in use
    from_zero: bool = True


@dataclass(frozen=True, eq=False)
class Report:
    faults: tuple[str, ...]  # empty if it passed
    findings: tuple[str, ...]
    charts: tuple[Chart, ...]
    measured: Changes = field(default_factory=dict)  # settings that the observer may store
    name: str = ""

    @property
    def verdict(self) -> str:
        return f"Failed: {'; '.join(self.faults)}" if self.faults else "Passed"
