"""`massgui reduce`: the result table of records or raw counts."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from massgui.cli import options
from massgui.cli.campaign import Campaign, chosen_reduction, warn_of_unused_options
from massgui.errors import InputError
from massgui.files.plain.text import Progress, Warn
from massgui.files.results import header_text, rows_text
from massgui.models.row import Row
from massgui.pipeline.flags import FindingsSummary
from massgui.pipeline.inputs import reduce_file, reduction_for
from massgui.pipeline.reduction import Reduction


def run(args: Namespace) -> int:
    reduction, campaign = chosen_reduction(args), Campaign(args)
    grid = _first_grid(campaign.files, reduction)
    rows = campaign.read(partial(_rows, reduction, grid))
    findings = FindingsSummary()
    with options.output(args.output, campaign.files) as table:
        header = header_text(grid, args.cn2)  # held back, so that a failure prints no table
        for row in _without_copies(rows):
            table.write(header + rows_text([row], args.cn2))
            header = ""
            findings.add(row)
    for line in findings.lines():
        options.warn(line)
    return 1 if campaign.failed else 0


def _without_copies(rows: Iterator[Row]) -> Iterator[Row]:
    """Leave out the minutes that have come before, as when a night has been saved twice."""
    seen: set[int] = set()
    copies = 0
    for row in rows:
        fingerprint = hash((row.time_s, row.flux.tobytes()))
        if row.dated and fingerprint in seen:
            copies += 1
        else:
            seen.add(fingerprint)
            yield row
    if copies:
        options.warn(f"{copies} rows are left out, since they repeat the time and flux of others")


def _first_grid(files: list[Path], reduction: Reduction) -> tuple[float, ...]:
    """Return the grid of the first file that can be read. The whole table is made on it."""
    for path in files:
        with suppress(InputError):  # it is reported when the file's turn comes
            return reduction_for(path, reduction).settings().grid_km
    return reduction.settings().grid_km


def _rows(
    reduction: Reduction, grid: tuple[float, ...], path: Path, warn: Warn, progress: Progress
) -> Iterator[Row]:
    own = reduction_for(path, reduction)
    warn_of_unused_options(path, reduction, warn)
    if own.settings().grid_km != grid:
        warn(f"{path}: restored on the first file's grid, as the table has one")
    yield from reduce_file(path, own.with_overrides({"grid_km": grid}), warn, progress)
