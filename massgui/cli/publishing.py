"""`--publish`: what is published of a night that is observed here, or of one that is followed."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from massgui.files.night_status import read_writer_status
from massgui.pipeline.live.following import Follower
from massgui.pipeline.live.restorer import Results
from massgui.pipeline.loading import Loaded
from massgui.pipeline.reduction import Reduction
from massgui.ui.publishing.page import Snapshot
from massgui.ui.publishing.publisher import Publisher

Warn = Callable[[str], object]


@contextmanager
def publishing_followed(
    folder: Path, paths: Sequence[Path], reduction: Reduction, warn: Warn
) -> Iterator[None]:
    """Publish these files as they grow, whatever else the window is asked to show meanwhile."""
    loaded = Loaded(results=Results(restoring=True), kind="", warnings=())

    def take(news: Loaded) -> None:
        nonlocal loaded
        for warning in news.warnings:
            if warning not in loaded.warnings:
                warn(warning)
        loaded = news

    def look() -> Snapshot:
        record, results = follower.paths[-1], loaded.results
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
