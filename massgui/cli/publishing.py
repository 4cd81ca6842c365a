"""`--publish`: what is published of a night that is observed here, or of one that is followed."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from massgui.files.night import EMULATED_FOLDER
from massgui.files.night_status import read_writer_status
from massgui.observing.conditions import Level
from massgui.observing.engine import Engine
from massgui.observing.recording.side_files import reported
from massgui.pipeline.live.following import Follower
from massgui.pipeline.live.restorer import RestoredNight
from massgui.pipeline.loading import Loaded
from massgui.pipeline.reduction import Reduction
from massgui.ui.publishing.page import Snapshot
from massgui.ui.publishing.publisher import Publisher

Warn = Callable[[str], object]


@contextmanager
def publishing_observed(folder: Path | None, engine: Engine) -> Iterator[None]:
    """Publish what the engine observes, if there is a folder to publish in."""
    if folder is None:
        yield
        return
    night_folder: Path | None = None

    def look() -> Snapshot:
        nonlocal night_folder
        status = engine.status
        request = engine.request
        if status.record:  # the last update comes after the record has been closed
            night_folder = status.record.parent
        return Snapshot(
            name=request.instrument.name,
            results=engine.bus.results,
            conditions=tuple(map(reported, status.conditions)),
            now_s=engine.bus.clock.now(),
            night_folder=night_folder,
            data_folders=(request.data_dir, request.data_dir / EMULATED_FOLDER),
        )

    with Publisher(folder, look, warn=lambda text: engine.bus.notify(text, Level.WARNING)):
        try:
            yield
        finally:
            engine.close()  # the voltage must not wait for the last update


@contextmanager
def publishing_followed(
    folder: Path, paths: Sequence[Path], reduction: Reduction, warn: Warn
) -> Iterator[None]:
    """Publish these files as they grow, whatever else the window is asked to show meanwhile."""
    loaded = Loaded(results=RestoredNight(restoring=True), kind="", warnings=())

    def take(news: Loaded) -> None:
        nonlocal loaded
        for warning in news.warnings:
            if warning not in loaded.warnings:
                warn(warning)
        loaded = news

    def look() -> Snapshot:
        record = follower.paths[-1]
        results = loaded.results
        writer = read_writer_status(record)
        emulated = any(row.emulated for row in results.rows[-1:])
        return Snapshot(
            name=reduction.instrument.name,
            results=results,
            conditions=writer.conditions if writer and not writer.is_silent else (),
            now_s=writer.present_s if writer and emulated else time.time(),
            night_folder=record.parent,
            data_folders=(record.parent.parent,) if record.with_name("night.log").exists() else (),
        )

    with closing(Follower(paths, reduction, take)) as follower, Publisher(folder, look, warn):
        yield
