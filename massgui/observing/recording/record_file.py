"""The record's file: lines are held in memory until the disk has surely taken them."""

import io
import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from device.scheduling import Scheduler
from massgui.files.night import unused_path
from massgui.observing.bus import EventBus
from massgui.observing.conditions import Level, Trouble
from massgui.observing.recording.worker import Attempt, DiskWorker

_MAX_UNWRITTEN_BYTES = 100_000_000  # days of moments
_KEPT_BYTES = 1_000_000  # after they are synced, so that the restorer need not ask the disk


class _Checkpoint(NamedTuple):
    """A place in the lines, with the earlier lines that are needed to read on from there."""

    offset: int
    context: str


class RecordFile:
    """The night's `.stm` file, which is appended to and never rewritten.

    Offsets within this class count from this run's first line. `claim` makes and locks the folder
    before the file is opened, and may fail. `on_earlier_part` is called if the file turns out to
    hold an earlier run.
    """

    def __init__(
        self,
        path: Path,
        bus: EventBus,
        scheduler: Scheduler,
        claim: Callable[[], None],
        on_earlier_part: Callable[[], None],
    ) -> None:
        self._path = path
        self._bus = bus
        self._scheduler = scheduler
        self._claim = claim
        self._on_earlier_part = on_earlier_part
        self._file: io.FileIO | None = None
        self._earlier_size: int | None = None  # of the file before this run
        self._lines = bytearray()
        self._start = self._written = 0  # the offsets of `_lines` and of what is still to write
        self._checkpoint = self._synced = _Checkpoint(offset=0, context="")
        self._sync_failed = False  # then the system may have dropped what it had taken
        self._closed = False  # a write that has hung may return after that, and must end there
        self._lock = threading.Lock()
        self.worker = DiskWorker(
            self._write, lambda: path.parent, Trouble.RECORD_NOT_WRITTEN, bus, scheduler
        )

    def add(self, lines: str) -> None:
        """Hold these lines for the disk. They are lost only if 100 MB are waiting already."""
        with self._lock:
            has_room = self._end - self._written < _MAX_UNWRITTEN_BYTES
            if has_room:
                self._lines += lines.encode()
        cause = "" if has_room else "Seconds are being lost, since no more can be held in memory"
        self._bus.set_condition(Trouble.SECONDS_LOST, cause)
        self.worker.wake()

    def sync(self, context: str) -> None:
        """Have all lines so far synced. Later ones can be read alone after `context`."""
        with self._lock:
            self._checkpoint = _Checkpoint(self._end, context)
        self.worker.wake()

    def read(self, offset: int) -> bytes:
        """Return the whole record from this offset in its file on, with what is not yet written."""
        with self._lock:
            on_disk = (self._earlier_size or 0) + self._start
            held = bytes(self._lines[max(offset - on_disk, 0) :])
        if offset >= on_disk:
            return held
        with self._path.open("rb") as file:
            file.seek(offset)
            earlier = file.read(on_disk - offset)
        if len(earlier) < on_disk - offset:
            raise OSError(0, "the record has been shortened by another program", str(self._path))
        return earlier + held

    def close(self) -> bool:
        """Write the rest or, failing that, rescue it. Return False if the disk hangs."""
        self.sync("")
        answers = self.worker.close()
        self._closed = True
        if self._synced.offset < self._end:
            self._rescue()
        if answers:
            Attempt(self._close_file, self._scheduler).succeeds()
        self._bus.clear_condition(Trouble.SECONDS_LOST, quietly=True)
        return answers

    @property
    def _end(self) -> int:
        return self._start + len(self._lines)

    def _write(self) -> None:
        try:
            file = self._file or self._open()
            with self._lock:
                data = self._lines[self._written - self._start :]
                checkpoint = self._checkpoint
            while data and not self._closed:
                written = file.write(data)
                self._written += written
                del data[:written]
            if checkpoint.offset > self._synced.offset:
                self._sync(file, checkpoint)
        except OSError:
            self._close_file()
            raise
        if self._closed:
            self._close_file()

    def _open(self) -> io.FileIO:
        self._claim()
        self._file = file = self._path.open("a+b", buffering=0)
        if self._earlier_size is None:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - 1, 0))
            if file.read(1) not in (b"", b"\n"):
                # A line that a crash cut short must not pass for a whole one.
                size += file.write(b" (cut off)\n")
            self._earlier_size = size
            if size:
                self._on_earlier_part()
        return file

    def _sync(self, file: io.FileIO, checkpoint: _Checkpoint) -> None:
        try:
            os.fsync(file.fileno())
        except OSError:
            self._sync_failed = True
            raise
        if self._sync_failed:
            return
        with self._lock:
            self._synced = checkpoint
            surplus = checkpoint.offset - self._start - _KEPT_BYTES
            if surplus > _KEPT_BYTES:
                del self._lines[:surplus]
                self._start += surplus

    def _close_file(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()

    def _rescue(self) -> None:
        """Save all that is not surely on the disk elsewhere. The bad disk is not read for it."""
        with self._lock:
            offset, context = self._synced
            lines = bytes(self._lines[offset - self._start :])
        for folder in (Path.home(), Path(tempfile.gettempdir())):
            saved: list[Path] = []
            name = folder / f"rescued-{self._path.name}"
            save = partial(_save_new, name, context.encode() + lines, saved.append)
            if Attempt(save, self._scheduler).succeeds():
                text = f"{self._path} may lack its end, which is saved in {saved[0]}; keep both."
                break
        else:
            count = lines.count(b"\n")
            text = f"{self._path}: its last {count} lines are lost, since no disk takes them."
        self._bus.notify(text, Level.ERROR)


def _save_new(name: Path, data: bytes, on_saved: Callable[[Path], None]) -> None:
    """Write a file that overwrites none. If that fails, no empty one is left behind."""
    path = unused_path(name)
    with path.open("xb", buffering=0) as file:
        try:
            left = memoryview(data)
            while left:
                left = left[file.write(left) :]
            os.fsync(file.fileno())
        except OSError:
            path.unlink()
            raise
    on_saved(path)
