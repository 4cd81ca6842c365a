"""The thread that writes the record. Nothing waits for it, and it waits only for the disk."""

import io
import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from massgui.errors import describe, file_error
from massgui.files.counts import append_counts
from massgui.files.night import unused_path
from massgui.observing.events import Board, Level
from restoration.channels import Counts

_RETRY_S = 1.0
_MOST_HELD_BYTES = 100_000_000  # days of moments
_MOST_HELD_SERIES = 3600  # of raw counts


class Recorder:
    """Appends, and never rewrites. What the disk refuses is held, and written when it can be."""

    def __init__(
        self, path: Path, board: Board, claim: Callable[[], None], on_added: Callable[[], None]
    ) -> None:
        """`claim` makes the folder ours. It is called before the file is opened, and may fail."""
        self._path, self._board, self._claim, self._on_added = path, board, claim, on_added
        self._file: io.FileIO | None = None
        self._size, last = _size_and_last_byte(path)
        # A line that a crash cut short must not pass for a whole one.
        self._held = bytearray(b"" if last in (b"", b"\n") else b" (cut off)\n")
        self._held_counts: list[tuple[Path, Counts]] = []
        self._sync_due = self._closing = False
        self._failing: set[str] = set()
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def add(self, lines: str, sync: bool = False) -> None:
        with self._lock:
            room = len(self._held) < _MOST_HELD_BYTES
            self._held += lines.encode() * room
            self._sync_due |= sync
        if not room:
            self._fail("memory", "Seconds are being lost: no more can be held. Free the disk.")
        self._wake.set()

    def add_counts(self, path: Path, counts: Counts) -> None:
        with self._lock:
            room = len(self._held_counts) < _MOST_HELD_SERIES
            self._held_counts += [(path, counts)] * room
        if not room:
            self._fail("raw memory", "Raw counts are being lost: no more can be held.")

    def read(self, offset: int) -> bytes:
        """The record from this offset on, with what is still held."""
        with self._lock:
            size, held = self._size, bytes(self._held[max(offset - self._size, 0) :])
        if offset >= size:
            return held
        with self._path.open("rb") as file:
            file.seek(offset)
            return file.read(size - offset) + held

    def close(self) -> None:
        self._closing = self._sync_due = True
        self._wake.set()
        self._thread.join()
        self._close_file()
        if self._held:
            self._rescue()

    def _rescue(self) -> None:
        """The whole record, to any other disk that takes it."""
        for folder in (Path.home(), Path(tempfile.gettempdir())):
            with suppress(OSError):
                with (path := unused_path(folder / f"rescued-{self._path.name}")).open(
                    "xb"
                ) as file:
                    file.write(self.read(0))
                text = f"{self._path} lacks its end. The whole record is in {path}; keep that one."
                return self._board.notify(text, Level.ERROR)
        lines = self._held.count(b"\n")
        return self._board.notify(f"{self._path}: {lines} lines are lost", Level.ERROR)

    def _close_file(self) -> None:
        file, self._file = self._file, None
        with suppress(OSError):
            if file:
                file.close()

    def _run(self) -> None:
        last_round = False
        while not last_round:
            self._wake.wait(_RETRY_S)
            self._wake.clear()
            last_round = self._closing
            self._attempt("record", self._write_record)
            self._on_added()
            self._attempt("raw counts", self._write_counts)

    def _write_record(self) -> None:
        with self._lock:
            data, sync = bytes(self._held), self._sync_due
            self._sync_due = False
        if not self._file:
            self._claim()
            self._file = self._path.open("ab", buffering=0)
        while data:
            written = self._file.write(data)
            data = data[written:]
            with self._lock:
                del self._held[:written]
                self._size += written
        if sync:
            os.fsync(self._file.fileno())

    def _write_counts(self) -> None:
        while self._held_counts:
            path = self._held_counts[0][0]
            batch = [counts for target, counts in self._held_counts[:] if target == path]
            append_counts(path, np.concatenate(batch))
            with self._lock:
                del self._held_counts[: len(batch)]

    def _attempt(self, what: str, write: Callable[[], None]) -> None:
        try:
            write()
        except Exception as error:  # whatever it is, this thread must live to try again
            self._close_file()
            cause = describe(
                file_error(self._path.parent, error) if isinstance(error, OSError) else error
            )
            self._fail(what, f"{cause}. Observing goes on, with the {what} held in memory.")
        else:
            if what in self._failing:
                self._failing.clear()
                self._board.notify(f"The disk takes the {what} again, and what was held is on it.")

    def _fail(self, what: str, text: str) -> None:
        if what not in self._failing:
            self._failing.add(what)
            self._board.notify(text, Level.ERROR)


def _size_and_last_byte(path: Path) -> tuple[int, bytes]:
    if not path.exists():
        return 0, b""
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - 1, 0))
        return size, file.read(1)
