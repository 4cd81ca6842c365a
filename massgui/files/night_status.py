"""Reading what an observing massgui tells beside its record: the night's log, and latest.json.

Neither is needed to show a night, so whatever cannot be read is simply left out.
"""

import json
import re
import time
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import datetime
from pathlib import Path

from massgui.errors import one_line

LATEST_VERSION = 1
_SILENT_AFTER_S = 180.0  # latest.json is written at least once a minute
_TROUBLE_LINE = re.compile(r"(?m)^(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d) (?:WARNING|ERROR) +(.*)")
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


def read_writer_status(record: Path) -> WriterStatus | None:
    """Return None if another program wrote this record, or a massgui that tells no conditions."""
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
    for stamp, words in _TROUBLE_LINE.findall(_read_end(folder / "night.log")):
        with suppress(ValueError):
            troubles.append((datetime.fromisoformat(f"{stamp}Z").timestamp(), one_line(words)))
    return troubles


def _read_end(path: Path) -> str:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                file.seek(max(path.stat().st_size - _MAX_BYTES, 0))
                return file.read().decode("utf-8", errors="replace")
    return ""
