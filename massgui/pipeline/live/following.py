"""Watching a .stm file that another program is still writing."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from massgui.errors import InputError, file_error
from massgui.files.folders import expand, neighbours
from massgui.files.kinds import Kind, kind_of
from massgui.pipeline.inputs import reduction_for
from massgui.pipeline.live.restorer import Restorer, Results
from massgui.pipeline.reduction import Reduction

_HEAD_BYTES = 256  # they hold a time, which tells one file from another of the same name


def record_to_follow(path: Path) -> Path:
    """This file, or the latest in this folder. Raises InputError."""
    record = expand([path])[-1]
    if kind_of(record) is not Kind.STM and record.suffix.lower() != ".stm":  # it may yet be empty
        raise InputError(f"{record}: only a .stm file can be followed; open this one without")
    with record.open("rb") as file:
        if (head := file.read(4)).startswith(b"\x1f\x8b") or b"\0" in head:
            raise InputError(f"{record}: a packed or UTF-16 file does not grow; open it without")
    return record


class Follower:
    """The file is only ever read, and is open only for that moment, so its writer is not hindered.

    The callbacks run in a worker thread.
    """

    def __init__(
        self,
        record: Path,
        reduction: Reduction,
        on_results: Callable[[Results], None],
        on_warning: Callable[[str], None],
    ) -> None:
        self.record, self._on_warning = record, on_warning
        self._head, self._replaced, self._unreadable = b"", False, False
        own = reduction_for(record, reduction)
        self._restorer = Restorer(self._read, str(record), own, on_results, on_warning)

    def successor(self) -> Path | None:
        """The file to follow instead: a later night's, or this one if it has been begun anew."""
        latest = self.record
        with suppress(OSError):
            while (later := neighbours(latest)[1]) and later.stat().st_size:
                latest = later
        if latest != self.record and latest.suffix.lower() != ".gz":
            return latest
        return self.record if self._replaced else None

    def close(self) -> None:
        self._restorer.close(abandon=True)

    def _read(self, offset: int) -> bytes:
        try:
            with self.record.open("rb") as file:
                head = file.read(_HEAD_BYTES)
                if not head.startswith(self._head) or file.seek(0, os.SEEK_END) < offset:
                    self._replaced = True
                self._head, self._unreadable = head, False
                file.seek(offset)
                return b"" if self._replaced else file.read()
        except OSError as error:  # a network folder comes and goes
            if not self._unreadable:
                self._on_warning(f"{file_error(self.record, error)}. Waiting for it to return.")
            self._unreadable = True
            return b""
