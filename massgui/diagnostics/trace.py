"""A record of every byte on the link, as one line for each frame.

The port's thread only puts bytes into bounded memory. Another thread names the frames and writes
them, so a slow, full or hung disk costs lines of the trace and never delays the link.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

from device.errors import LinkError
from device.link.frames import Decoder, Frame, Packet, Signal
from device.link.ports import Port
from device.mass.table import CommandTable
from massgui.errors import InputError, file_error, one_line
from massgui.observing.connection import ConnectionFactory
from massgui.sky.times import utc

HEADER = "# massgui trace, format 1: time (UTC), direction, name, bytes on the wire\n"
MAX_FILE_BYTES = 25_000_000  # about nine minutes of counts; the file before is kept too
_MAX_HELD_BYTES = 2_000_000
_ENTRY_BYTES = 200
_WRITE_EVERY_S = 0.2
_PATIENCE_S = 2.0
_FRAME_END = b"\xc0"
_LONGEST_FRAME = 70

_Kind = Literal["sent", "received", "note"]


class _Entry(NamedTuple):
    time_s: float
    kind: _Kind
    data: bytes  # of a note, its text
    table: CommandTable


class _Backlog:
    """The latest entries, in bounded memory."""

    def __init__(self) -> None:
        self._entries: deque[_Entry] = deque()
        self._size = self._dropped_bytes = 0
        self._lock = threading.Lock()

    def add(self, entry: _Entry) -> None:
        with self._lock:
            self._entries.append(entry)
            self._size += len(entry.data) + _ENTRY_BYTES
            while self._size > _MAX_HELD_BYTES:
                length = len(self._entries.popleft().data)
                self._size -= length + _ENTRY_BYTES
                self._dropped_bytes += length

    def entries(self) -> list[_Entry]:
        with self._lock:
            return list(self._entries)

    def take(self) -> tuple[Iterable[_Entry], int]:
        """Remove and return the entries, and the number of bytes that were dropped before them."""
        with self._lock:
            taken = self._entries, self._dropped_bytes
            self._entries = deque()
            self._size = 0
            self._dropped_bytes = 0
        return taken


class Trace:
    """A record of all bytes that pass through the ports which it wraps.

    With a path, the trace goes to that file. Without one, its end is kept in memory.
    """

    def __init__(self, path: Path | None = None) -> None:
        """Begin the trace. Raises InputError if the file cannot be written, or is no trace."""
        self.path = path
        self.problem = ""  # why the file is incomplete, if it is
        self._backlog = _Backlog()
        self._opened = threading.Event()
        self._closing = threading.Event()
        self._writer: threading.Thread | None = None
        if path:
            self._writer = threading.Thread(
                target=self._write, args=(path,), name="trace", daemon=True
            )
            self._writer.start()
            if self._opened.wait(_PATIENCE_S) and self.problem:
                raise InputError(self.problem)

    def attach(self, factory: ConnectionFactory) -> ConnectionFactory:
        """Return a factory whose ports are all traced."""
        table = factory.table
        return replace(factory, open_port=lambda: self.wrap(factory.open_port(), table, table.baud))

    def wrap(self, port: Port, table: CommandTable, baud: int) -> Port:
        """Return a port that records all that passes through this one."""

        def record(kind: _Kind, data: bytes) -> None:
            self._backlog.add(_Entry(time_s=time.time(), kind=kind, data=data, table=table))

        record("note", _as_note(f"{port.name} is opened at {baud} baud"))
        return _TracedPort(port, record)

    def recent_text(self) -> str:
        """Return the lines that are held in memory, or nothing if there are none."""
        lines = _Describer().lines(self._backlog.entries())
        return HEADER + lines if lines else ""

    def close(self) -> None:
        """Write what is left, but do not wait long for the disk."""
        self._closing.set()
        if self._writer:
            self._writer.join(_PATIENCE_S)
            if self._writer.is_alive():
                self.problem = f"{self.path}: the disk does not answer; choose another folder"

    def _write(self, path: Path) -> None:
        try:
            _check_replaceable(path)
            _check_replaceable(earlier_part(path))
            _append(path, "")
        except InputError as error:
            self.problem = str(error)
            return
        finally:
            self._opened.set()
        describer = _Describer()
        is_last = False
        has_gap = False
        while not is_last:
            is_last = self._closing.wait(_WRITE_EVERY_S)
            entries, dropped_bytes = self._backlog.take()
            if not (text := describer.lines(entries)):
                continue
            if dropped_bytes:
                self.problem = f"{path}: the disk is too slow for the trace; choose another folder"
            if has_gap or dropped_bytes:
                text = "\n# Frames are missing here, because the disk did not take them.\n" + text
            try:
                _append(path, text)
                has_gap = False
            except InputError as error:
                self.problem = str(error)
                has_gap = True


def earlier_part(path: Path) -> Path:
    """Return the name that a trace's file gets when it is full."""
    return path.with_name(f"{path.name}.1")


def _check_replaceable(path: Path) -> None:
    with suppress(OSError):  # writing tells what is wrong
        if path.is_file():
            with path.open("rb") as file:
                if file.read(len(HEADER)) not in (b"", HEADER.encode()):
                    raise InputError(f"{path}: this file is not a trace; choose another name")


def _append(path: Path, text: str) -> None:
    try:
        size = path.stat().st_size if path.exists() else 0
        if size and size + len(text) > MAX_FILE_BYTES:
            path.replace(earlier_part(path))
            size = 0
        is_new = not size and (path.is_file() or not path.exists())
        with path.open("a", encoding="utf-8", newline="") as file:
            file.write(HEADER + text if is_new else text)
    except OSError as error:
        raise file_error(path, error) from error


def _as_note(text: str) -> bytes:
    return one_line(text).strip().encode(errors="replace")


class _TracedPort:
    def __init__(self, port: Port, record: Callable[[_Kind, bytes], None]) -> None:
        self.name = port.name
        self._port = port
        self._record = record

    def read(self, wait_s: float) -> bytes:
        try:
            data = self._port.read(wait_s)
        except LinkError as error:
            self._record("note", _as_note(str(error)))
            raise
        if data:
            self._record("received", data)
        return data

    def write(self, data: bytes) -> None:
        self._record("sent", data)
        try:
            self._port.write(data)
        except LinkError as error:
            self._record("note", _as_note(str(error)))
            raise

    def close(self) -> None:
        self._record("note", _as_note(f"{self.name} is closed"))
        self._port.close()


class _Describer:
    """Cuts the bytes into frames and names them. Bytes that make no frame are shown too."""

    def __init__(self) -> None:
        self._pending = b""  # received, and without the end of a frame so far

    def lines(self, entries: Iterable[_Entry]) -> str:
        lines = []
        for entry in entries:
            stamp = f"{utc(entry.time_s):%Y-%m-%dT%H:%M:%S.%f}"[:-3]
            for kind, data in self._pieces(entry):
                if kind == "note":
                    lines.append(f"{stamp}Z note     {data.decode()}\n")
                else:
                    name = _name(Decoder().feed(data), kind == "sent", entry.table)
                    lines.append(f"{stamp}Z {kind:8} {name:34} {data.hex(' ').upper()}\n")
        return "".join(lines)

    def _pieces(self, entry: _Entry) -> list[tuple[str, bytes]]:
        if entry.kind != "received":
            pending, self._pending = self._pending, b""
            own = (entry.kind, entry.data)
            return [("received", pending), own] if pending else [own]
        *whole, self._pending = (self._pending + entry.data).split(_FRAME_END)
        pieces = [piece + _FRAME_END for piece in whole]
        if len(self._pending) > _LONGEST_FRAME:
            pieces.append(self._pending)
            self._pending = b""
        return [("received", piece) for piece in pieces]


def _name(frames: list[Frame], sent: bool, table: CommandTable) -> str:
    if not frames:
        return "(no frame)"
    frame = frames[0]
    if isinstance(frame, Signal):
        return frame.name
    if not isinstance(frame, Packet):
        return "(damaged)"
    modules = {address: name for name, address in table.addresses.items()}
    module = modules.get(frame.address, f"module_{frame.address}")
    if frame.data is not None:
        return f"{module} data, number {frame.cycle}"
    codes = table.auxiliary if module == "auxiliary" else table.counter
    known = [name for name, code in codes.items() if code == frame.body[0]]
    command = known[0] if known and frame.address in modules else "(not in the table)"
    return f"{module} {command}" if sent else f"{module} {command} (echo)"
