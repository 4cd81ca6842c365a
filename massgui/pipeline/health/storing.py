"""Storing better values with a night that is over, and finding what is kept beside its record."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from datetime import date
from pathlib import Path

from filelock import FileLock, Timeout

from massgui.errors import InputError, file_error
from massgui.files.detector_history import FILE_NAME, PastTest, read_history
from massgui.files.night import NightFolder, read_corrections, write_corrections
from massgui.files.plain.atomic import write_text
from massgui.files.plain.text import Warn
from massgui.files.results import header_text, rows_text
from massgui.models.instrument import Changes, Instrument
from massgui.models.keys import SettingError
from massgui.pipeline.inputs import reduce_file
from massgui.pipeline.reduction import Reduction


def store_with_night(record: Path, changes: Changes, instrument: Instrument) -> None:
    """Write these settings beside a record, and make its result table anew if it has one.

    `instrument` fills in what the record does not say. The record itself is not touched. Raises
    InputError, also if another massgui is still recording the night.
    """
    folder = _folder_of(record)
    lock: AbstractContextManager[object] = nullcontext()
    if folder:
        lock = FileLock(folder.lock, timeout=0)
    try:
        with lock:
            _store(record, folder, changes, instrument)
    except Timeout:
        raise InputError(
            f"{record}: a massgui is still recording this night; "
            "store the values on its Health page, or when it has finished"
        ) from None
    except SettingError as error:
        raise InputError(f"{record}: {error}") from error
    except OSError as error:
        raise file_error(record.parent, error) from error


def _folder_of(record: Path) -> NightFolder | None:
    """Return the night's folder, if massgui itself has made one around this record."""
    try:
        folder = NightFolder(record.parent, date.fromisoformat(record.resolve().parent.name))
    except ValueError:
        return None
    is_ours = folder.record == record and (folder.table.exists() or folder.lock.exists())
    return folder if is_ours else None


def _store(
    record: Path, folder: NightFolder | None, changes: Changes, instrument: Instrument
) -> None:
    reduction = Reduction(instrument, overrides={**read_corrections(record), **changes})
    grid_km = reduction.settings().grid_km  # this refuses impossible values before any is written
    write_corrections(record, reduction.overrides)
    if folder:
        rows = reduce_file(record, reduction, warn=lambda _: None)
        write_text(folder.table, header_text(grid_km) + rows_text(rows))


def tests_beside(paths: Iterable[Path], warn: Warn) -> list[PastTest]:
    """Return the detector tests of the data folders that these records lie in, the oldest first."""
    folders = {folder for path in paths for folder in path.resolve().parents[:2]}
    tests = []
    for history in sorted(folder / FILE_NAME for folder in folders):
        if history.is_file():
            try:
                tests += read_history(history, warn)
            except InputError as error:
                warn(str(error))
    return sorted(tests, key=lambda test: test.time_s)
