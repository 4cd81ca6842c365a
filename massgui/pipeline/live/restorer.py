"""The worker thread that restores a record as it grows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from device.scheduling import THREADS, Scheduler
from massgui.errors import describe, file_error
from massgui.files.plain.text import whole_lines
from massgui.models.instrument import Instrument
from massgui.models.row import Row
from massgui.pipeline.processes import AbandonedError, in_another_process
from massgui.pipeline.record.stream import StmPipeline
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import restore_rows

_POLL_S = 0.25
_RETRY_AFTER_FAULT_S = 600.0
# About ten minutes of a record. So much is restored in another process, where it slows nothing.
LONG_BACKLOG_BYTES = 200_000


@dataclass(frozen=True)
class RestoredNight:
    """All the rows of a night so far."""

    rows: tuple[Row, ...] = ()
    heights_km: tuple[float, ...] = ()
    method: str = ""  # empty for profiles that were read ready-made
    discretisation: str = "thin"
    damping: float = 1.0
    restoring: bool = False  # the whole night is being restored again; these are the old rows

    @classmethod
    def restored_with(cls, settings: Instrument, rows: tuple[Row, ...]) -> "RestoredNight":
        """Return these rows, with the recipe of the settings that they were restored with."""
        return cls(
            rows=rows,
            heights_km=settings.grid_km,
            method=settings.method,
            discretisation=settings.discretisation,
            damping=settings.damping,
        )

    @property
    def recipe_name(self) -> str:
        return f"{self.method.upper()}, {len(self.heights_km)} layers" if self.method else ""


class Restorer:
    """Restores a growing record in a thread of its own, and gives `on_results` the night so far.

    It reads the record itself, so nothing waits for it and it can miss nothing. `read` gives the
    record's bytes from an offset on. `on_trouble` is given the error that has stopped restoration,
    and None when restoration goes on. The callbacks run in that thread.
    """

    def __init__(
        self,
        read: Callable[[int], bytes],
        source: str,
        reduction: Reduction,
        on_results: Callable[[RestoredNight], None],
        on_warning: Callable[[str], None],
        on_trouble: Callable[[Exception | None], None] | None = None,
        scheduler: Scheduler = THREADS,
    ) -> None:
        self._read = read
        self._source = source
        self._on_results = on_results
        self._on_warning = on_warning
        self._on_trouble = on_trouble or self._warn_of_trouble
        self._scheduler = scheduler
        self._wanted = reduction  # when it is replaced, the night is restored from its start
        self._results = RestoredNight()
        self._wake = scheduler.flag()
        self._caught_up = scheduler.flag()
        self._closing = False  # the thread ends when it has restored what is left
        self._abandoned = False  # the thread ends at once, and reports nothing more
        self._troubled = False
        self._ended = scheduler.start("restorer", self._run)

    def wake(self) -> None:
        """Say that there is more to read."""
        self._wake.set()

    def catch_up(self, timeout_s: float) -> None:
        """Wait until all that is in the record now has been restored."""
        self._caught_up = caught_up = self._scheduler.flag()
        self.wake()
        caught_up.wait(timeout_s)

    def restore_again(self, reduction: Reduction) -> None:
        """Restore the whole night again with these choices, and keep to them from now on."""
        self._wanted = reduction
        self.wake()

    def close(self, abandon: bool = False, patience_s: float | None = None) -> None:
        """End the thread when it has restored what is left, or after `patience_s` at the latest.

        With `abandon`, what is left is not restored.
        """
        self._closing = True
        self._abandoned = abandon
        self.wake()
        self._ended.wait(patience_s)
        self._abandoned = True

    def _run(self) -> None:
        while not self._abandoned:
            reduction = self._wanted
            try:
                self._follow(reduction)
            except AbandonedError:
                pass
            except Exception as error:
                self._report(error)
                self._publish(RestoredNight())
                # The same record and settings would fail again, unless a process had died.
                retry_at_s = self._scheduler.monotonic() + _RETRY_AFTER_FAULT_S
                while reduction is self._wanted and not self._closing:
                    self._caught_up.set()
                    if self._scheduler.monotonic() > retry_at_s:
                        break
                    self._pause()
            if self._closing and reduction is self._wanted:
                return

    def _follow(self, reduction: Reduction) -> None:
        """Restore the record from its start and as it grows, until other choices are wanted."""

        def outdated() -> bool:
            return self._abandoned or reduction is not self._wanted

        settings = reduction.settings()
        pipeline = StmPipeline(reduction, self._source)
        offset = 0
        rows: tuple[Row, ...] | None = None  # None until anything has been published
        while not outdated():
            # Both are taken before the read, so that what was written before them is restored.
            last_round = self._closing
            caught_up = self._caught_up
            data = self._read_lines(offset)
            if data is not None and not outdated():
                offset += len(data)
                if len(data) > LONG_BACKLOG_BYTES:
                    self._publish(replace(self._results, restoring=True))
                    pipeline, new = in_another_process(partial(_feed, pipeline, data), outdated)
                else:
                    pipeline, new = _feed(pipeline, data)
                self._report(None)
                for warning in pipeline.take_warnings():
                    self._on_warning(warning)
                if new or rows is None or self._results.restoring:
                    rows = (*(rows or ()), *new)
                    self._publish(RestoredNight.restored_with(settings, rows))
            if outdated():
                return
            caught_up.set()
            if last_round:
                return
            self._pause()

    def _read_lines(self, offset: int) -> bytes | None:
        """Return the whole lines from this offset on, or None if the disk fails for now."""
        try:
            data = self._read(offset)
        except OSError as error:
            self._report(file_error(self._source, error))
            return None
        return data[: data.rfind(b"\n") + 1]

    def _pause(self) -> None:
        self._wake.wait(_POLL_S)
        self._wake.clear()

    def _report(self, error: Exception | None) -> None:
        """Tell `on_trouble` when a trouble begins, and when it ends, but not in between."""
        if self._troubled != (error is not None) and not self._abandoned:
            self._troubled = error is not None
            self._on_trouble(error)

    def _warn_of_trouble(self, error: Exception | None) -> None:
        if error:
            self._on_warning(f"Restoration has stopped; the record is safe. {describe(error)}")

    def _publish(self, results: RestoredNight) -> None:
        self._results = results
        if not self._abandoned:
            self._on_results(results)


def _feed(pipeline: StmPipeline, data: bytes) -> tuple[StmPipeline, list[Row]]:
    """Return the new rows with the pipeline, since another process works on a copy of that."""
    return pipeline, restore_rows(pipeline.feed(whole_lines(data)))
