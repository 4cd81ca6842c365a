"""One night's folder, locked, with its recorder and its restorer at work."""

from contextlib import ExitStack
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
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.restorer import Restorer, Results
from massgui.sky.times import utc
from restoration.channels import Counts

_LONGEST_WAIT_S = 5.0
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
        try:
            with ExitStack() as opened:
                folder.path.mkdir(parents=True, exist_ok=True)
                opened.enter_context(FileLock(folder.lock, timeout=0, thread_local=False))
                stored = read_corrections(folder.record)
                self._earlier = {name: stored[name] for name in _CORRECTABLE if name in stored}
                self.instrument = instrument.changed(self._earlier)
                reduction = self._store(self.instrument)
                self.recorder = Recorder(folder.record, board, self._wake_restorer)
                opened.callback(self.recorder.close)
                self._opened = opened.pop_all()
        except Timeout:
            raise InputError(
                f"{folder.path}: another massgui is recording this night; "
                "close it, or choose another data folder"
            ) from None
        except OSError as error:
            raise file_error(folder.path, error) from error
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
        reduction = self._store(instrument)
        self.instrument = instrument
        if changed and self._restorer:
            self._restorer.restore_again(reduction)

    def await_results(self) -> None:
        if self._restorer:
            self._restorer.catch_up(_LONGEST_WAIT_S)

    def close(self) -> None:
        if self._restorer:
            self._restorer.close()
        self._opened.close()

    def _store(self, instrument: Instrument) -> Reduction:
        corrected = instrument.differences(self._recorded).keys() | self._earlier.keys()
        corrected |= {"response", "response_name"} if "response" in corrected else set()
        overrides = instrument.settings([*RECIPE, *(x for x in _CORRECTABLE if x in corrected)])
        write_corrections(self.folder.record, overrides)
        self.folder.keep_instrument(instrument)
        return Reduction(instrument, overrides)

    def _wake_restorer(self) -> None:
        if self._restorer:
            self._restorer.wake()

    def _on_results(self, results: Results) -> None:
        self._tables.update(results)
        self._board.publish(results)

    def _warn(self, text: str) -> None:
        self._board.notify(text, Level.WARNING)
