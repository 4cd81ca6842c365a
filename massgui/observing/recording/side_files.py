"""The files beside the record: the result table, the raw counts, latest.json and the log."""

from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from device.scheduling import Scheduler
from massgui.files.counts import append_counts
from massgui.files.night import unused_path
from massgui.files.night_status import ReportedCondition, empty_row, latest_text, read_latest_row
from massgui.files.plain.atomic import write_text
from massgui.files.results import header_text, row_values, rows_text
from massgui.models.row import Row
from massgui.observing.bus import EventBus, Mailbox
from massgui.observing.conditions import Condition, Trouble
from massgui.observing.events import Notice
from massgui.observing.recording.worker import DiskWorker
from massgui.pipeline.live.restorer import RestoredNight
from massgui.sky.times import iso, utc
from restoration.channels import Counts

_LATEST_EVERY_S = 60.0
_MAX_HELD_SERIES = 3600  # of raw counts
_MAX_LOG_LINES = 10_000  # that wait for the disk


class ResultTableFile:
    """results.csv, which is appended to, and replaced whole when its earlier rows change."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._written: tuple[Row, ...] = ()

    def write(self, results: RestoredNight) -> None:
        """Bring the file up to date with these results. Raises OSError or InputError."""
        if results.restoring or not results.heights_km:
            return
        written, self._written = self._written, ()  # after a failure, it is written whole
        if written and results.rows[: len(written)] == written and self._path.exists():
            with self._path.open("a", encoding="utf-8", newline="") as file:
                file.write(rows_text(results.rows[len(written) :]))
        else:
            write_text(self._path, header_text(results.heights_km) + rows_text(results.rows))
        self._written = results.rows


@dataclass
class _CountsFile:
    path: Path
    held: list[Counts] = field(default_factory=list)
    begun: bool = False


class RawCounts:
    """Base times of raw counts, held until they are written."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: list[_CountsFile] = []
        self._current: _CountsFile | None = None

    def add(self, time_s: float, counts: Counts) -> None:
        """Hold the counts of the base time that ended at `time_s`, if there is room."""
        if self._current is None:
            self._current = _CountsFile(self._folder / f"counts-{utc(time_s):%H%M%S}.npy")
            self._files.append(self._current)
        if sum(len(file.held) for file in self._files) < _MAX_HELD_SERIES:
            self._current.held.append(counts)
        elif self._current.held or self._current.begun:
            self.end_file()  # a file has no gap

    def end_file(self) -> None:
        self._current = None

    def write(self) -> None:
        """Append what is held to its files. Raises OSError."""
        for file in self._files[:]:
            if batch := file.held[:]:
                if not file.begun:
                    file.path = unused_path(file.path)
                    file.begun = True
                append_counts(file.path, np.concatenate(batch))
                del file.held[: len(batch)]


class LatestFile:
    """latest.json: the latest row and the conditions that hold, for weather pages."""

    def __init__(self, path: Path, bus: EventBus, scheduler: Scheduler) -> None:
        self._path = path
        self._bus = bus
        self._row: dict[str, Any] | None = None
        self._written: tuple[dict[str, Any], list[ReportedCondition]] | None = None
        self._due_s = 0.0
        self._monotonic = scheduler.monotonic
        wake = scheduler.flag()
        self._mailbox = Mailbox(kinds=(RestoredNight, Notice), arrived=wake, max_notices=1)
        bus.subscribe(self._mailbox)
        self._worker = DiskWorker(
            self._write, lambda: path, Trouble.LATEST_NOT_WRITTEN, bus, scheduler, wake, every_s=5.0
        )

    def close(self) -> None:
        self._bus.unsubscribe(self._mailbox)
        self._worker.close()

    def _write(self) -> None:
        for event in self._mailbox.drain():
            if isinstance(event, RestoredNight) and event.rows and not event.restoring:
                self._row = row_values(event.rows[-1])
        conditions = [
            reported(x)
            for x in self._bus.status.conditions
            if x.trouble is not Trouble.LATEST_NOT_WRITTEN
        ]
        if not (conditions or self._path.parent.exists()):
            return  # merely connecting makes no folder
        if self._row is None:
            grid_km = self._bus.request.instrument.grid_km
            self._row = read_latest_row(self._path) or empty_row(grid_km)
        if (self._row, conditions) != self._written or self._monotonic() >= self._due_s:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_text(self._path, latest_text(self._row, conditions, self._bus.clock.now()))
            self._written = (self._row, conditions)
            self._due_s = self._monotonic() + _LATEST_EVERY_S - 5.0


def reported(condition: Condition) -> ReportedCondition:
    """Return a condition as latest.json and an alarm give it."""
    return ReportedCondition(
        name=condition.trouble.key,
        level=condition.level.name.lower(),
        cause=condition.cause,
        remedy=condition.trouble.remedy,
        since_utc=iso(condition.since_s),
    )


class NightLog:
    """night.log. Notices wait in memory until a night is open and its disk takes them."""

    def __init__(self, bus: EventBus, scheduler: Scheduler) -> None:
        self._bus = bus
        self._path: Path | None = None
        self._waiting: deque[str] = deque(maxlen=_MAX_LOG_LINES)
        wake = scheduler.flag()
        self._mailbox = Mailbox(kinds=(Notice,), arrived=wake, max_notices=_MAX_LOG_LINES)
        bus.subscribe(self._mailbox)
        self._worker = DiskWorker(
            self._write, lambda: self._path, Trouble.LOG_NOT_WRITTEN, bus, scheduler, wake
        )

    def write_to(self, path: Path | None) -> None:
        """Send what has come so far to the old file, if there is one, and the rest to this one."""
        if self._path:
            self._worker.flush()
        self._path = path
        self._bus.clear_condition(Trouble.LOG_NOT_WRITTEN, quietly=True)
        self._worker.wake()

    def close(self) -> None:
        self._bus.unsubscribe(self._mailbox)
        self._worker.close()

    def _write(self) -> None:
        for notice in self._mailbox.drain():
            assert isinstance(notice, Notice)
            indented = (f"    {line}\n" for line in notice.traceback.splitlines())
            self._waiting.append(f"{notice}\n{''.join(indented)}")
        if (path := self._path) and self._waiting:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("a", encoding="utf-8") as file:
                file.write("".join(self._waiting))
            self._waiting.clear()
