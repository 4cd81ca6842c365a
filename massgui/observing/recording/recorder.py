"""The thread that writes the record. Nothing waits for it, and it waits only for the disk."""

import os
import threading
from collections.abc import Callable
from pathlib import Path

import numpy as np

from massgui.errors import file_error
from massgui.files.counts import append_counts
from massgui.observing.events import Board, Level
from restoration.channels import Counts

_RETRY_S = 1.0
_MOST_HELD_BYTES = 100_000_000  # days of moments
_MOST_HELD_SERIES = 3600  # of raw counts


class Recorder:
    """Appends, and never rewrites. What the disk refuses is held, and written when it can be."""

    def __init__(self, path: Path, board: Board, on_added: Callable[[], None]) -> None:
        self._path, self._board, self._on_added = path, board, on_added
        self._file = path.open("a+b", buffering=0)
        self._size = self._file.seek(0, os.SEEK_END)
        self._file.seek(max(self._size - 1, 0))
        # A line that a crash cut short must not pass for a whole one.
        self._held = bytearray(b"" if self._file.read(1) in (b"", b"\n") else b" (cut off)\n")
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
        self._file.close()
        if lines := self._held.count(b"\n"):
            self._board.notify(f"{self._path}: {lines} lines could not be written", Level.ERROR)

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
        except OSError as error:
            cause = file_error(self._path.parent, error)
            self._fail(what, f"{cause}. Observing goes on, with the {what} held in memory.")
        else:
            if what in self._failing:
                self._failing.clear()
                self._board.notify(f"The disk takes the {what} again, and what was held is on it.")

    def _fail(self, what: str, text: str) -> None:
        if what not in self._failing:
            self._failing.add(what)
            self._board.notify(text, Level.ERROR)
