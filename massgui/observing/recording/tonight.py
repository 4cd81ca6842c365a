"""One night's folder, locked, with its recorder and its restorer at work."""

import errno
from pathlib import Path

from filelock import FileLock, Timeout

from massgui.errors import InputError, file_error
from massgui.files.instrument.keys import CALIBRATION, HARDWARE, RECIPE, SITE
from massgui.files.instrument.model import Instrument
from massgui.files.night import NightFolder, read_corrections, unused_path, write_corrections
from massgui.files.stm.lines import settings_lines
from massgui.observing.events import Board, Level
from massgui.observing.recording.recorder import Recorder
from massgui.observing.recording.tables import Tables
from massgui.pipeline.live.restorer import Restorer, Results
from massgui.pipeline.reduction import Reduction
from massgui.sky.times import utc
from restoration.channels import Counts

_LONGEST_WAIT_S = 5.0
_MAY_PASS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO)
_CORRECTABLE = (*CALIBRATION, *SITE)


class Tonight:
    def __init__(
        self, folder: NightFolder, instrument: Instrument, board: Board, emulated: bool
    ) -> None:
        self.folder, self._board, self._emulated = folder, board, emulated
        self._recorded = instrument  # as the P lines have it
        self._tables = Tables(folder.table, folder.path.with_name("latest.json"), board)
        self._restorer: Restorer | None = None
        self._counts_path: Path | None = None
        self._lock = FileLock(folder.lock, timeout=0, thread_local=False)
        stored = read_corrections(folder.record)
        self._earlier = {name: stored[name] for name in _CORRECTABLE if name in stored}
        self.instrument = instrument.changed(self._earlier)
        reduction = self._reduction(self.instrument)
        try:
            try:
                self._claim()
            except InputError as error:  # a full disk must not cost the night
                if getattr(error.__cause__, "errno", None) not in _MAY_PASS:
                    raise
            self.recorder = Recorder(folder.record, board, self._claim, self._wake_restorer)
        except BaseException:
            self._lock.release()
            raise
        self._restorer = Restorer(
            self.recorder.read, str(folder.record), reduction, self._on_results, self._warn
        )

    def record_settings(self, time_s: float, instrument: Instrument) -> None:
        """What the unit is set to from now on."""
        self._recorded = self._recorded.changed(instrument.settings((*HARDWARE, "accumulation_s")))
        self.recorder.add(settings_lines(time_s, self._recorded, self._emulated), sync=True)
        self._counts_path = None

    def record_counts(self, time_s: float, counts: Counts) -> None:
        if self._counts_path is None:
            self._counts_path = unused_path(self.folder.path / f"counts-{utc(time_s):%H%M%S}.npy")
        self.recorder.add_counts(self._counts_path, counts)

    def end_counts(self) -> None:
        """A file of raw counts holds one star."""
        self._counts_path = None

    def restore_with(self, instrument: Instrument) -> None:
        """Store this calibration and recipe with the night, and restore all of it again."""
        changed = instrument.differences(self.instrument).keys() & {*_CORRECTABLE, *RECIPE}
        self._store(instrument)
        self.instrument = instrument
        if changed and self._restorer:
            self._restorer.restore_again(self._reduction(instrument))

    def await_results(self) -> None:
        if self._restorer:
            self._restorer.catch_up(_LONGEST_WAIT_S)

    def close(self) -> None:
        if self._restorer:
            self._restorer.close()
        self.recorder.close()
        self._lock.release()

    def _claim(self) -> None:
        """Make and lock the folder, and put the settings into it. Raises InputError."""
        try:
            self.folder.path.mkdir(parents=True, exist_ok=True)
            if not self._lock.is_locked:
                self._lock.acquire()
            self._store(self.instrument)
        except Timeout:
            raise InputError(
                f"{self.folder.path}: another massgui is recording this night; "
                "close it, or choose another data folder"
            ) from None
        except OSError as error:
            raise file_error(self.folder.path, error) from error

    def _reduction(self, instrument: Instrument) -> Reduction:
        corrected = instrument.differences(self._recorded).keys() | self._earlier.keys()
        corrected |= {"response", "response_name"} if "response" in corrected else set()
        names = [*RECIPE, *(x for x in _CORRECTABLE if x in corrected)]
        return Reduction(instrument, instrument.settings(names))

    def _store(self, instrument: Instrument) -> None:
        write_corrections(self.folder.record, self._reduction(instrument).overrides)
        self.folder.keep_instrument(instrument)

    def _wake_restorer(self) -> None:
        if self._restorer:
            self._restorer.wake()

    def _on_results(self, results: Results) -> None:
        self._tables.update(results)
        self._board.publish(results)

    def _warn(self, text: str) -> None:
        self._board.notify(text, Level.WARNING)
