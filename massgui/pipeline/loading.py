"""Any files as the results that the window shows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from massgui.errors import InputError
from massgui.files.folders import expand
from massgui.files.kinds import kind_of, profile_reader
from massgui.files.results import Row
from massgui.pipeline.inputs import file_rows, reduction_for
from massgui.pipeline.live.restorer import Results
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.summaries.statistics import caveats, common_grid, regridded


@dataclass(frozen=True)
class Loaded:
    results: Results  # by time, and all on one grid
    kind: str  # in words for the user
    warnings: tuple[str, ...]

    @property
    def restorable(self) -> bool:
        return bool(self.results.method)


def load(
    paths: Sequence[Path], reduction: Reduction, progress: Callable[[float], object]
) -> Loaded:
    """`progress` is told the share that is done. Raises InputError if no file can be read."""
    files = expand(paths)
    size, done = sum(path.stat().st_size for path in files if path.is_file()), 0

    def advance(step: int) -> None:
        nonlocal done
        done += step
        progress(done / max(size, 1))

    warnings: list[str] = []
    by_file: dict[Path, list[Row]] = {}
    for path in files:
        try:
            by_file[path] = list(file_rows(path, reduction, warnings.append, advance))
        except InputError as error:
            if not by_file and path == files[-1]:
                raise
            warnings.append(str(error))
    rows = sorted((row for own in by_file.values() for row in own), key=lambda row: row.time_s)
    grid, first = common_grid(rows), next(iter(by_file))
    on_grid = tuple(regridded(row, grid) for row in rows)
    if reader := profile_reader(first):
        results, kind = Results(on_grid, grid), reader.KIND
    else:
        settings = reduction_for(first, reduction).settings().changed({"grid_km": grid})
        results, kind = Results.restored_with(settings, on_grid), kind_of(first).value
    return Loaded(results, kind, (*warnings, *caveats(by_file)))
