"""One night's folder while it is open: locked, with its writers and its restorer at work."""

import errno
import threading
from dataclasses import replace

from filelock import FileLock, Timeout

from device.scheduling import Scheduler
from massgui.errors import InputError, describe, file_error
from massgui.files.night import NightFolder, read_corrections, write_corrections
from massgui.models.instrument import Instrument
from massgui.models.keys import CALIBRATION, HARDWARE, RECIPE, SITE
from massgui.observing.bus import EventBus
from massgui.observing.conditions import Level, Trouble
from massgui.observing.recording.record_file import RecordFile
from massgui.observing.recording.side_files import RawCounts, ResultTableFile
from massgui.observing.recording.worker import PATIENCE_S, Attempt, DiskWorker
from massgui.pipeline.live.restorer import RestoredNight, Restorer
from massgui.pipeline.reduction import Reduction
from restoration.channels import Counts

_DISK_TROUBLES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO)
_CORRECTABLE = (*CALIBRATION, *SITE)
_RESTORER_PATIENCE_S = 60.0


class NightSession:
    """The open night: its record, the files beside it, and its restorer.

    Opening raises InputError if the folder cannot be made or another massgui has it. A disk that is
    full or hangs does not stop it.
    """

    def __init__(self, folder: NightFolder, bus: EventBus, scheduler: Scheduler) -> None:
        self.folder = folder
        self._bus = bus
        self._scheduler = scheduler
        self.recorded = self._restored_with = bus.request.instrument  # as the P lines have it
        self._corrected: set[str] | None = None  # what was stored with the night before this run
        self._file_lock = FileLock(folder.lock, timeout=0, thread_local=False)
        self._lock = threading.Lock()
        self._table = ResultTableFile(folder.table)
        self._results = RestoredNight()
        self._counts = RawCounts(folder.path)
        self._restorer: Restorer | None = None
        self._closed = False
        self._settings_worker, self._table_worker, self._counts_worker = self._workers = [
            DiskWorker(write, lambda: folder.path, trouble, bus, scheduler)
            for write, trouble in (
                (self._write_settings, Trouble.SETTINGS_NOT_WRITTEN),
                (self._write_table, Trouble.TABLE_NOT_WRITTEN),
                (self._write_counts, Trouble.COUNTS_NOT_WRITTEN),
            )
        ]
        claiming = Attempt(self._claim, scheduler)
        if (
            claiming.ended.wait(PATIENCE_S)
            and claiming.error
            and not _is_disk_trouble(claiming.error)
        ):
            for worker in self._workers:
                worker.close()
            raise claiming.error

        def claim_again() -> None:
            claiming.ended.wait()
            self._claim()

        self.record = RecordFile(folder.record, bus, scheduler, claim_again, self._restore_again)
        if claiming.ended.is_set():
            self.record.worker.flush()
        self._restored_with = bus.request.instrument
        self._restorer = Restorer(
            read=self.record.read,
            source=str(folder.record),
            reduction=self._reduction(),
            on_results=self._on_results,
            on_warning=lambda text: bus.notify(text, Level.WARNING),
            on_trouble=self._on_restorer_trouble,
            scheduler=scheduler,
        )
        self.settings_changed()

    def add(self, lines: str) -> None:
        self.record.add(lines)
        if self._restorer:
            self._restorer.wake()

    def add_counts(self, time_s: float, counts: Counts) -> None:
        self._counts.add(time_s, counts)
        self._counts_worker.wake()

    def end_counts(self) -> None:
        """Begin another file of raw counts. Each holds one star and one set of settings."""
        self._counts.end_file()

    def unit_set_to(self, instrument: Instrument) -> None:
        """Take note of the settings that the P lines give from now on."""
        self.recorded = self.recorded.changed(instrument.settings((*HARDWARE, "accumulation_s")))
        self.end_counts()

    def settings_changed(self) -> None:
        """Store the settings in force with the night, and restore it again if they matter."""
        with self._lock:
            before, self._restored_with = self._restored_with, self._bus.request.instrument
            if before.differences(self._restored_with).keys() & {*_CORRECTABLE, *RECIPE}:
                self._restore_again()
        self._settings_worker.wake()

    def await_results(self) -> None:
        if self._restorer:
            self._restorer.catch_up(PATIENCE_S)

    def close(self) -> None:
        disk_answers = self.record.close()
        if self._restorer:
            self._restorer.close(patience_s=_RESTORER_PATIENCE_S if disk_answers else 1.0)
        for worker in self._workers:
            worker.close(PATIENCE_S if disk_answers else 0.0)
        self._closed = True
        Attempt(self._file_lock.release, self._scheduler).succeeds()
        self._bus.clear_condition(Trouble.RESTORATION_STOPPED, quietly=True)

    def _claim(self) -> None:
        """Take up the stored corrections, and make and lock the folder. Raises InputError."""
        try:
            stored = read_corrections(self.folder.record) if self._corrected is None else {}
            self.folder.path.mkdir(parents=True, exist_ok=True)
            if self._closed:  # the disk has hung until now
                raise InputError(f"{self.folder.path}: the night has been closed")
            if not self._file_lock.is_locked:
                self._file_lock.acquire()
        except Timeout:
            raise InputError(
                f"{self.folder.path}: another massgui is recording this night; "
                "close it, or choose another data folder"
            ) from None
        except OSError as error:
            raise file_error(self.folder.path, error) from error
        if self._corrected is None:
            self._apply_corrections({name: stored[name] for name in _CORRECTABLE if name in stored})
        self._table_worker.wake()
        self._counts_worker.wake()

    def _apply_corrections(self, corrections: dict[str, object]) -> None:
        before = self._bus.request.instrument
        self._bus.change_request(lambda x: replace(x, instrument=x.instrument.changed(corrections)))
        self._corrected = set(corrections)
        if changed := self._bus.request.instrument.differences(before):
            text = f"The corrections stored with this night are in use: {', '.join(changed)}"
            self._bus.notify(text, Level.WARNING)
        self.settings_changed()

    def _reduction(self) -> Reduction:
        instrument = self._bus.request.instrument
        corrected = instrument.differences(self.recorded).keys() | (self._corrected or set())
        if "response" in corrected:
            corrected.add("response_name")
        names = [*RECIPE, *(x for x in _CORRECTABLE if x in corrected)]
        return Reduction(instrument, instrument.settings(names))

    def _restore_again(self) -> None:
        if self._restorer:
            self._restorer.restore_again(self._reduction())

    @property
    def _is_claimed(self) -> bool:
        return self._corrected is not None

    def _write_settings(self) -> None:
        if self._is_claimed:
            reduction = self._reduction()
            write_corrections(self.folder.record, reduction.overrides)
            self.folder.keep_instrument(reduction.instrument)

    def _write_table(self) -> None:
        if self._is_claimed:
            self._table.write(self._results)

    def _write_counts(self) -> None:
        if self._is_claimed:
            self._counts.write()

    def _on_results(self, results: RestoredNight) -> None:
        self._results = results
        self._table_worker.wake()
        self._bus.publish(results)

    def _on_restorer_trouble(self, error: Exception | None) -> None:
        if error is None:
            self._bus.clear_condition(Trouble.RESTORATION_STOPPED)
            return
        if not isinstance(error, InputError | OSError):
            self._bus.report_fault(error)
        cause = f"Restoration has stopped: {describe(error)}"
        self._bus.raise_condition(Trouble.RESTORATION_STOPPED, cause)


def _is_disk_trouble(error: Exception) -> bool:
    """Return whether the disk is full or failing, which must not cost the night."""
    return getattr(error.__cause__ or error, "errno", None) in _DISK_TROUBLES
