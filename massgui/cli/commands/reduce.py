"""`massgui reduce`: the result table of records or raw counts."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from massgui.cli import options
from massgui.cli.campaign import Campaign, chosen_reduction, warn_of_unused_options
from massgui.errors import InputError
from massgui.files.plain.text import Progress, Warn
from massgui.files.results import header_text, rows_text
from massgui.pipeline.flags import FindingsSummary
from massgui.pipeline.inputs import reduce_file, reduction_for
from massgui.pipeline.reduction import Reduction
from restoration.diagnosis.finding import Finding


class _Line(NamedTuple):
    """A row as text. Workers send these, since a whole row takes longer to send than to write."""

    text: str
    time_utc: str | None
    fingerprint: tuple[float, bytes]  # the same only for a copy of the same minute
    flags: tuple[str, ...]
    findings: tuple[Finding, ...]


def run(args: Namespace) -> int:
    reduction = chosen_reduction(args)
    campaign = Campaign(args)
    grid = _first_grid(campaign.files, reduction)
    lines = campaign.read(partial(_lines, reduction, grid, args.cn2))
    findings = FindingsSummary()
    with options.output(args.output, campaign.files) as table:
        header = header_text(grid, args.cn2)  # held back, so that a failure prints no table
        for line in _without_copies(lines):
            table.write(header + line.text)
            header = ""
            findings.add(line.findings, line.flags, line.time_utc)
    for summary in findings.lines():
        options.warn(summary)
    return 1 if campaign.failed else 0


def _without_copies(lines: Iterator[_Line]) -> Iterator[_Line]:
    """Leave out the minutes that have come before, as when a night has been saved twice."""
    seen: set[int] = set()
    copies = 0
    for line in lines:
        fingerprint = hash(line.fingerprint)
        if line.time_utc and fingerprint in seen:
            copies += 1
        else:
            seen.add(fingerprint)
            yield line
    if copies:
        options.warn(f"{copies} rows are left out, since they repeat the time and flux of others")


def _first_grid(files: list[Path], reduction: Reduction) -> tuple[float, ...]:
    """Return the grid of the first file that can be read. The whole table is made on it."""
    for path in files:
        with suppress(InputError):  # it is reported when the file's turn comes
            return reduction_for(path, reduction).settings().grid_km
    return reduction.settings().grid_km


def _lines(
    reduction: Reduction,
    grid: tuple[float, ...],
    cn2: bool,
    path: Path,
    warn: Warn,
    progress: Progress,
) -> Iterator[_Line]:
    own = reduction_for(path, reduction)
    warn_of_unused_options(path, reduction, warn)
    if own.settings().grid_km != grid:
        warn(f"{path}: restored on the first file's grid, as the table has one")
    for row in reduce_file(path, own.with_overrides({"grid_km": grid}), warn, progress):
        yield _Line(
            text=rows_text([row], cn2),
            time_utc=row.time_utc,
            fingerprint=(row.time_s, row.flux.tobytes()),
            flags=row.flags,
            findings=row.findings,
        )
