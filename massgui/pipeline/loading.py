"""Loads files and folders of any kind as the results that the window shows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from massgui.errors import InputError
from massgui.files.folders import expand
from massgui.files.kinds import kind_of, profile_reader
from massgui.files.plain.line_warnings import CommonWarnings
from massgui.files.profiles.joining import FileResults, join
from massgui.pipeline.inputs import file_results, reduction_for
from massgui.pipeline.live.restorer import RestoredNight
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.summaries.statistics import caveats, common_grid


@dataclass(frozen=True)
class Loaded:
    """What some files hold, ready to be shown."""

    results: RestoredNight  # by time, and all on one grid
    kind: str  # in words for the user
    warnings: tuple[str, ...]
    paths: tuple[Path, ...] = ()  # the files, also where a folder was named
    # The times of the first and the last row of each file that could be read:
    spans: dict[Path, tuple[float, float]] = field(default_factory=dict)

    @property
    def restorable(self) -> bool:
        """Whether the results were restored here, so that other settings can be tried."""
        return bool(self.results.method)


def load(
    paths: Sequence[Path],
    reduction: Reduction,
    progress: Callable[[float], object] | None = None,
    growing: bool = False,
) -> Loaded:
    """Read or restore files and folders, and join their rows into one for each minute.

    `progress` is told the share that is done. `growing` says that a last line may be half
    written. A file that cannot be read gives a warning; if none can, this raises InputError.
    """
    files = expand(paths, everything=True)
    total_bytes = sum(path.stat().st_size for path in files if path.is_file())
    bytes_read = 0

    def advance(more_bytes: int) -> None:
        nonlocal bytes_read
        bytes_read += more_bytes
        if progress:
            progress(bytes_read / max(total_bytes, 1))

    warnings: list[str] = []
    common = CommonWarnings(files, warnings.append)
    read: list[FileResults] = []
    for path in files:
        try:
            read.append(file_results(path, reduction, common.add, advance, growing=growing))
        except InputError as error:
            if not read and path == files[-1]:
                raise
            warnings.append(str(error))
    common.finish()
    table = join(read, warnings.append)
    grid = common_grid(table)
    rows = tuple(table.regridded(grid).rows())
    best = min(read, key=lambda file: file.rank).path  # its rows win, so it describes the whole
    if reader := profile_reader(best):
        results = RestoredNight(rows=rows, heights_km=grid)
        kind = reader.KIND
    else:
        settings = reduction_for(best, reduction).settings().changed({"grid_km": grid})
        results = RestoredNight.restored_with(settings, rows)
        kind = kind_of(best).value
    return Loaded(
        results=results,
        kind=kind,
        warnings=(*warnings, *caveats(table)),
        paths=tuple(files),
        spans={file.path: file.span_s for file in read},
    )
