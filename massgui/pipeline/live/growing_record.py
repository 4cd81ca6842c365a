"""A .stm record that another program is writing, restored line by line with its DIMM's file."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from massgui.errors import file_error
from massgui.files.folders import dimm_beside
from massgui.files.kinds import Kind
from massgui.files.plain.text import GZIP_MAGIC, whole_lines
from massgui.models.row import Row
from massgui.pipeline.inputs import reduction_for
from massgui.pipeline.live.restorer import LONG_BACKLOG_BYTES, RestoredNight
from massgui.pipeline.loading import Loaded
from massgui.pipeline.processes import in_another_process
from massgui.pipeline.record.stream import DimmFile, StmPipeline
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import restore_rows

_HEAD_BYTES = 256  # they hold a time, which tells one file from another of the same name


class GrowingRecord:
    """Gives the rows that `massgui reduce` would give, as soon as each is complete."""

    def __init__(self, path: Path, reduction: Reduction, abandoned: Callable[[], bool]) -> None:
        self._path = path
        self._abandoned = abandoned
        self._reduction = reduction_for(path, reduction)
        self._reported: tuple[int, int] | None = None  # how many rows and warnings were returned
        self._start_again()

    @staticmethod
    def can_follow(path: Path, reduction: Reduction) -> bool:
        """Tell whether the record and its DIMM's file are plain text, which grows at its end."""
        return all(_is_plain(file) for file in (path, _dimm_path(path, reduction)) if file)

    def update(self) -> Loaded | None:
        """Return the night so far, or None if nothing is new.

        Raises InputError, after which the record must be opened again.
        """
        if not self._catch_up():
            self._start_again()
            self._catch_up()
        rows = tuple(self._state.rows)
        warnings = tuple(self._state.warnings)
        if (len(rows), len(warnings)) == self._reported:
            return None
        self._reported = len(rows), len(warnings)
        return Loaded(
            results=RestoredNight.restored_with(self._reduction.settings(), rows),
            kind=Kind.STM.value,
            warnings=warnings,
            paths=(self._path,),
            spans={self._path: (rows[0].time_s, rows[-1].time_s)} if rows else {},
        )

    def _start_again(self) -> None:
        self._dimm_path = _dimm_path(self._path, self._reduction)
        self._mass_tail = _Tail(self._path)
        self._dimm_tail = _Tail(self._dimm_path)
        self._state = _RestorationState(self._path, self._dimm_path, self._reduction)
        self._reported = None

    def _catch_up(self) -> bool:
        """Restore the new lines. Return False if they change rows that are already restored."""
        if _dimm_path(self._path, self._reduction) != self._dimm_path:
            return False
        # The DIMM's file is read second, so that it is at least as far on as the MASS's.
        mass, dimm = self._mass_tail.read(), self._dimm_tail.read()
        if mass is None or dimm is None:
            return False
        if len(mass) + len(dimm) > LONG_BACKLOG_BYTES:
            work = partial(self._state.feed, mass, dimm)
            self._state = in_another_process(work, self._abandoned)
        elif mass or dimm:
            self._state.feed(mass, dimm)
        return not self._state.outdated


class _RestorationState:
    """The state of the restoration. It can be pickled, so that another process can carry it on."""

    def __init__(self, path: Path, dimm_path: Path | None, reduction: Reduction) -> None:
        self.rows: list[Row] = []
        self.warnings: list[str] = []
        self.outdated = False  # the DIMM's lines came too late for their rows
        self._pipeline = StmPipeline(reduction, str(path))
        self._dimm_file = DimmFile(str(dimm_path), self._pipeline.accumulator)

    def feed(self, mass: bytes, dimm: bytes) -> "_RestorationState":
        """Restore these new lines of both files. It returns itself, to be sent to the parent."""
        affected_from_s = self._dimm_file.feed(whole_lines(dimm))
        if self.rows:
            last = self.rows[-1]
            late_s = self._pipeline.accumulator.instrument.base_time_s / 2
            self.outdated |= affected_from_s < last.time_s + last.duration_s / 2 - late_s
        self.rows += restore_rows(self._pipeline.feed(whole_lines(mass)))
        self.warnings += self._dimm_file.warnings.take() + self._pipeline.take_warnings()
        return self


class _Tail:
    """Reads what has been added to a file, which is open only for that moment."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._head = b""
        self._offset = 0

    def read(self) -> bytes | None:
        """Return the new whole lines, or None if the file was begun anew. Raises InputError."""
        if self._path is None:
            return b""
        try:
            with self._path.open("rb") as file:
                head = file.read(_HEAD_BYTES)
                if not head.startswith(self._head) or file.seek(0, os.SEEK_END) < self._offset:
                    return None
                file.seek(self._offset)
                data = file.read()
        except OSError as error:
            raise file_error(self._path, error) from error
        complete = data[: data.rfind(b"\n") + 1]
        self._head = head
        self._offset += len(complete)
        return complete


def _dimm_path(record: Path, reduction: Reduction) -> Path | None:
    return reduction.dimm_file or dimm_beside(record)


def _is_plain(path: Path) -> bool:
    """Tell whether a file is neither packed nor UTF-16, and ends its lines with a line feed."""
    try:
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise file_error(path, error) from error
    only_returns = b"\r" in head[:-1] and b"\n" not in head
    return not (head.startswith(GZIP_MAGIC) or b"\0" in head[:4] or only_returns)
