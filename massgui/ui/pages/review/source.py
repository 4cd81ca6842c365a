"""Where the reviewed results come from: files read once, or a record that is followed."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from PySide6.QtCore import QObject, Signal

from massgui.errors import InputError
from massgui.files.folders import neighbours
from massgui.observing.events import Mailbox
from massgui.pipeline.live.following import Follower, record_to_follow
from massgui.pipeline.live.restorer import Results
from massgui.pipeline.loading import Loaded, load
from massgui.pipeline.processes import in_another_process
from massgui.pipeline.reduction import Reduction
from massgui.ui.desk import Desk
from massgui.ui.worker import Worker

Neighbours = tuple[Path | None, Path | None]

_LOOK_AHEAD_S = 2.0


class Source(QObject):
    """What is shown stays until what was asked for has been read, so a failure loses nothing."""

    opened = Signal()  # other files, or the same ones in another way
    changed = Signal()

    def __init__(self, parent: QObject, desk: Desk) -> None:
        super().__init__(parent)
        self.paths: tuple[Path, ...] = ()
        self.loaded = Loaded(Results(), "", ())
        self.neighbours: Neighbours = (None, None)
        self.progress = 0.0
        self._desk = desk
        self._loader, self._lookout = Worker(self), Worker(self)
        self._follower: Follower | None = None
        self._results, self._warnings = Mailbox(), SimpleQueue[str]()
        self._looked_s = 0.0

    @property
    def busy(self) -> bool:
        return self._loader.busy or self.loaded.results.restoring

    @property
    def following(self) -> bool:
        return self._follower is not None

    def read(self, paths: Sequence[Path], reduction: Reduction) -> None:
        def job(outdated: Callable[[], bool]) -> tuple[Loaded, Neighbours]:
            loaded = in_another_process(partial(load, paths, reduction), outdated, self._advance)
            return loaded, neighbours(paths[0]) if len(paths) == 1 else (None, None)

        def deliver(future: Future[tuple[Loaded, Neighbours]]) -> None:
            with self._desk.reporting():
                self._begin(paths, *future.result())
            self.changed.emit()

        self.progress = 0.0
        self._lookout.cancel()
        self._loader.start(job, deliver)

    def follow(self, path: Path, reduction: Reduction) -> None:
        """Raises InputError."""
        record = record_to_follow(path)
        results, warnings = Mailbox(), SimpleQueue[str]()
        follower = Follower(record, reduction, results, warnings.put)
        self._loader.cancel()
        self._begin([record], Loaded(Results(restoring=True), "followed", ()), neighbours(record))
        self._follower, self._results, self._warnings = follower, results, warnings
        self._follow_on = partial(self.follow, reduction=reduction)
        self.progress = 0.0
        self.changed.emit()

    def tick(self) -> None:
        if not self._follower:
            return
        news = [x for x in self._results.drain() if isinstance(x, Results)]
        warnings = [self._warnings.get() for _ in range(self._warnings.qsize())]
        if news or warnings:
            results = news[-1] if news else self.loaded.results
            self.loaded = Loaded(results, self.loaded.kind, (*self.loaded.warnings, *warnings))
            self.changed.emit()
        idle = not (self._lookout.busy or self._loader.busy)
        if idle and time.monotonic() - self._looked_s > _LOOK_AHEAD_S:
            self._looked_s, successor = time.monotonic(), self._follower.successor
            self._lookout.start(lambda _: successor(), self._move_on)  # a network folder is slow

    def close(self) -> None:
        self._stop_following()
        self._loader.close()
        self._lookout.close()

    def _begin(self, paths: Sequence[Path], loaded: Loaded, nearby: Neighbours) -> None:
        self._stop_following()
        self.paths, self.loaded, self.neighbours = tuple(paths), loaded, nearby
        self.opened.emit()

    def _stop_following(self) -> None:
        self._lookout.cancel()
        if self._follower:
            self._follower.close()
        self._follower = None

    def _move_on(self, future: Future[Path | None]) -> None:
        if successor := future.result():
            try:
                self._follow_on(successor)
            except InputError as error:
                if str(error) not in self.loaded.warnings:
                    self._warnings.put(str(error))

    def _advance(self, share: float) -> None:
        self.progress = share
