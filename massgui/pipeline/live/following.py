"""Watching the files of a night that another program is still writing."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from massgui.errors import InputError, describe, file_error
from massgui.files.folders import by_night, dimm_beside, expand, other_nights
from massgui.files.kinds import Kind, kind_of
from massgui.pipeline.inputs import reduction_for
from massgui.pipeline.live.growing_record import GrowingRecord
from massgui.pipeline.live.restorer import RestoredNight
from massgui.pipeline.loading import Loaded, load
from massgui.pipeline.processes import AbandonedError, in_another_process
from massgui.pipeline.reduction import Reduction

_POLL_S = 0.25
_SEARCH_S = 2.0  # between searches for the next night's files
_REST_PER_WORK = 4  # so that following takes at most a fifth of a core
_LONGEST_REST_S = 10.0
_SMALL_BYTES = 500_000  # files that are read sooner than another process starts


def files_to_follow(paths: Sequence[Path]) -> tuple[Path, ...]:
    """Return the latest night's files in this folder, or in the series of these files.

    A series is the files whose names differ only in the date. Raises InputError.
    """
    named = expand(paths, everything=True)
    if any(path.is_dir() for path in paths):
        files = _latest_night(named)
        records = [file for file in files if _kind(file) is Kind.STM]
        profiles = [file for file in files if _kind(file) is Kind.PROFILES]
        # Profiles beside a record were made from it. Files of no kind may still be empty.
        return tuple(records[-1:] or profiles or files)
    later = _latest_night([*named, *(night for file in named for night in other_nights(file))])
    has_moved_on = max(by_night(later)) > max(by_night(named))
    return tuple(expand(later) if has_moved_on else named)


def _latest_night(files: list[Path]) -> list[Path]:
    """Return the files of the latest night that has begun, so that one of them is not empty."""
    nights = list(by_night(dict.fromkeys(files)).values())
    return next((night for night in reversed(nights) if any(map(_size, night))), nights[-1])


def _size(path: Path) -> int:
    with suppress(OSError):
        return path.stat().st_size
    return 0


def _kind(path: Path) -> Kind | None:
    with suppress(InputError):
        return kind_of(path)
    return None


class Follower:
    """Follows any files or folder that can be opened, and moves on to each new night.

    The files are only read, and are open only for that moment, so their writer is not hindered.
    `on_loaded` is given the whole night whenever it has changed, in a worker thread. The
    constructor raises InputError if there is nothing that can be followed.
    """

    def __init__(
        self, paths: Sequence[Path], reduction: Reduction, on_loaded: Callable[[Loaded], object]
    ) -> None:
        self._named = tuple(paths)
        self._reduction = reduction
        self._on_loaded = on_loaded
        self.paths = check_followable(paths, reduction)
        self._shown = Loaded(results=RestoredNight(), kind="", warnings=(), paths=self.paths)
        self._trouble = ""
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="follower", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _run(self) -> None:
        night: GrowingRecord | _RereadFiles | None = None
        searched_s = time.monotonic()
        rest_s = 0.0
        while not self._closed.wait(rest_s):
            started_s = time.monotonic()
            try:
                if started_s - searched_s > _SEARCH_S:
                    searched_s = started_s
                    before = self.paths
                    self.paths = files_to_follow(self._named)
                    if self.paths != before:
                        night = None
                night = night or self._open_night()
                self._show(night.update(), trouble="")
            except AbandonedError:
                return
            except Exception as error:  # a network folder comes and goes, so this is never the end
                if not isinstance(error, InputError):
                    logging.getLogger(__name__).exception("following failed")
                night = None
                self._show(None, trouble=f"Waiting, and trying again. {describe(error)}")
            work_s = time.monotonic() - started_s
            rest_s = min(max(_POLL_S, _REST_PER_WORK * work_s), _LONGEST_REST_S)

    def _open_night(self) -> "GrowingRecord | _RereadFiles":
        first, *others = self.paths
        one_record = not others and _kind(first) is Kind.STM
        if one_record and GrowingRecord.can_follow(first, self._reduction):
            return GrowingRecord(first, self._reduction, self._closed.is_set)
        return _RereadFiles(self.paths, self._reduction, self._closed.is_set)

    def _show(self, loaded: Loaded | None, trouble: str) -> None:
        """Pass on what is new. During a trouble, what was read last is shown with a warning."""
        if loaded is None and trouble == self._trouble:
            return
        self._shown = loaded or self._shown
        self._trouble = trouble
        warnings = (trouble, *self._shown.warnings) if trouble else self._shown.warnings
        self._on_loaded(replace(self._shown, warnings=warnings))


def check_followable(paths: Sequence[Path], reduction: Reduction) -> tuple[Path, ...]:
    """Return `files_to_follow`, or raise InputError at once for a mistake such as a wrong name."""
    files = files_to_follow(paths)
    if not any(path.is_dir() for path in paths):
        for file in files:
            if file.is_file() and not _size(file):
                continue  # its writer has only just made it
            if kind_of(file) is Kind.STM:
                reduction_for(file, reduction)  # this checks the corrections stored beside it
    return files


class _RereadFiles:
    """Files that are read again from their start whenever one of them changes."""

    def __init__(
        self, paths: tuple[Path, ...], reduction: Reduction, abandoned: Callable[[], bool]
    ) -> None:
        self._paths = paths
        self._reduction = reduction
        self._abandoned = abandoned
        self._states: list[tuple[int, int]] = []

    def update(self) -> Loaded | None:
        """Return the night so far, or None if nothing is new. Raises InputError."""
        dimm_files = [self._reduction.dimm_file, *map(dimm_beside, self._paths)]
        states = [_size_and_time(path) for path in (*self._paths, *dimm_files) if path]
        if states == self._states:
            return None
        self._states = states
        work = partial(load, self._paths, self._reduction, growing=True)
        if sum(size for size, _ in states) < _SMALL_BYTES:
            return work()
        return in_another_process(work, self._abandoned)


def _size_and_time(path: Path) -> tuple[int, int]:
    try:
        status = path.stat()
    except OSError as error:
        raise file_error(path, error) from error
    return status.st_size, status.st_mtime_ns
