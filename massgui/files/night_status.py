"""What an observing massgui tells beside its record: latest.json, and the troubles in its log.

Neither is needed to show a night, so whatever cannot be read is simply left out.
"""

import json
import re
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import Any

from massgui.errors import one_line
from massgui.files.plain.text import decode
from massgui.files.results import column_names
from massgui.sky.times import iso

_LATEST_VERSION = 1
_SILENT_AFTER_S = 180.0  # latest.json is written at least once a minute
_TROUBLE_LINE = re.compile(r"(\d{4}-\d\d-\d\d)\s(\d\d:\d\d:\d\d)\s+(?:WARNING|ERROR)\s+(.*)")
_MAX_BYTES = 2_000_000


@dataclass(frozen=True)
class ReportedCondition:
    """A condition as latest.json has it."""

    name: str
    level: str  # "warning" or "error"
    cause: str
    remedy: str
    since_utc: str

    @property
    def text(self) -> str:
        return f"{self.cause.removesuffix('.')}. {self.remedy}".strip()


@dataclass(frozen=True)
class WriterStatus:
    """The state of the massgui that writes a night."""

    conditions: tuple[ReportedCondition, ...]  # the worst first
    updated_s: float  # by its own clock, which for an emulator is not UTC
    written_s: float  # by the file system's clock

    @property
    def is_silent(self) -> bool:
        """Whether it has stopped writing, so that its conditions may no longer hold."""
        return time.time() - self.written_s > _SILENT_AFTER_S

    @property
    def present_s(self) -> float:
        """The time now by its own clock, roughly."""
        return self.updated_s + time.time() - self.written_s


def latest_text(
    row: Mapping[str, Any], conditions: Iterable[ReportedCondition], updated_s: float
) -> str:
    """Return the text of latest.json. `row` has the value in each column of the result table."""
    latest = {
        "format_version": _LATEST_VERSION,
        **row,
        "conditions": [asdict(condition) for condition in conditions],
        "updated_utc": iso(updated_s),
    }
    return json.dumps(latest, indent=1) + "\n"


def empty_row(heights_km: Sequence[float]) -> dict[str, Any]:
    """Return what latest.json has before the first row: null in every column."""
    return dict.fromkeys(column_names(heights_km))


def read_latest_row(path: Path) -> dict[str, Any] | None:
    """Return the row in this latest.json, or None if it has none that can be read."""
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        latest = json.loads(_read_end(path))
        if latest["format_version"] == _LATEST_VERSION and "time_utc" in latest:
            not_columns = ("format_version", "conditions", "updated_utc")
            return {name: value for name, value in latest.items() if name not in not_columns}
    return None


def read_writer_status(record: Path) -> WriterStatus | None:
    """Return the state of the massgui that writes this record.

    It is None if another program wrote the record, or a massgui that tells no conditions.
    """
    path = record.parent.parent / "latest.json"
    try:
        if not record.with_name("night.log").is_file():
            return None
        latest = json.loads(_read_end(path))
        names = [field.name for field in fields(ReportedCondition)]
        conditions = tuple(
            ReportedCondition(**{name: one_line(str(entry[name])) for name in names})
            for entry in latest["conditions"]
        )
        return WriterStatus(
            conditions=conditions,
            updated_s=datetime.fromisoformat(latest["updated_utc"]).timestamp(),
            written_s=path.stat().st_mtime,
        )
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return None


def read_troubles(folder: Path) -> list[tuple[float, str]]:
    """Return the time and the words of each warning and error in a night folder's log."""
    troubles = []
    for line in _read_end(folder / "night.log").splitlines():
        if match := _TROUBLE_LINE.match(line):
            day, clock, words = match.groups()
            with suppress(ValueError):
                time_s = datetime.fromisoformat(f"{day}T{clock}Z").timestamp()
                troubles.append((time_s, one_line(words).strip()))
    return troubles


def _read_end(path: Path) -> str:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                file.seek(max(path.stat().st_size - _MAX_BYTES, 0))
                return decode(file.read())
    return ""
