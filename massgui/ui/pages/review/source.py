"""Where the reviewed results come from: files read once, or files that are followed."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from PySide6.QtCore import QObject, Signal

from massgui.files.folders import neighbours
from massgui.pipeline.live.following import Follower
from massgui.pipeline.live.restorer import RestoredNight
from massgui.pipeline.loading import Loaded, load
from massgui.pipeline.processes import in_another_process
from massgui.pipeline.reduction import Reduction
from massgui.ui.context import AppContext
from massgui.ui.worker import Worker

Neighbours = tuple[Path | None, Path | None]


class Source(QObject):
    """The reader of the reviewed files.

    What is shown stays until what was asked for has been read, so a failure loses nothing.
    """

    opened = Signal()  # other files, or the same ones in another way
    changed = Signal()

    def __init__(self, parent: QObject, context: AppContext) -> None:
        super().__init__(parent)
        self.paths: tuple[Path, ...] = ()
        self.loaded = Loaded(RestoredNight(), "", ())
        self.neighbours: Neighbours = (None, None)
        self.progress = 0.0
        self._context = context
        self._loader = Worker(self)
        self._follower: Follower | None = None
        self._updates = SimpleQueue[Loaded]()

    @property
    def busy(self) -> bool:
        return self._loader.busy or self.loaded.results.restoring

    @property
    def following(self) -> bool:
        return self._follower is not None

    def read(self, paths: Sequence[Path], reduction: Reduction) -> None:
        def job(outdated: Callable[[], bool]) -> tuple[Loaded, Neighbours]:
            loaded = in_another_process(partial(load, paths, reduction), outdated, self._advance)
            return loaded, _neighbours_of(paths)

        def deliver(future: Future[tuple[Loaded, Neighbours]]) -> None:
            with self._context.showing_errors():
                loaded, nearby = future.result()
                self._stop_following()
                self._begin(paths, loaded, nearby)
            self.changed.emit()

        self.progress = 0.0
        self._loader.start(job, deliver)

    def follow(self, paths: Sequence[Path], reduction: Reduction) -> None:
        """Begin to follow these files or this folder. Raises InputError."""
        updates = SimpleQueue[Loaded]()
        follower = Follower(paths, reduction, updates.put)
        self._loader.cancel()
        self._stop_following()
        self._follower = follower
        self._updates = updates
        self._begin(follower.paths, Loaded(RestoredNight(restoring=True), "", ()), (None, None))
        self.progress = 0.0
        self.changed.emit()

    def tick(self) -> None:
        if not self._follower or self._updates.empty():
            return
        loaded = [self._updates.get() for _ in range(self._updates.qsize())][-1]
        if loaded.paths != self.paths or self.loaded.results.restoring:  # a new night
            self._begin(loaded.paths, loaded, _neighbours_of(loaded.paths))
        self.loaded = loaded
        self.changed.emit()

    def close(self) -> None:
        self._stop_following()
        self._loader.close()

    def _begin(self, paths: Sequence[Path], loaded: Loaded, nearby: Neighbours) -> None:
        self.paths = tuple(paths)
        self.loaded = loaded
        self.neighbours = nearby
        self.opened.emit()

    def _stop_following(self) -> None:
        if self._follower:
            self._follower.close()
        self._follower = None

    def _advance(self, share: float) -> None:
        self.progress = share


def _neighbours_of(paths: Sequence[Path]) -> Neighbours:
    return neighbours(paths[0]) if len(paths) == 1 else (None, None)
