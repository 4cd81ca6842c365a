"""Reads a file of any kind, and gives its accumulations or its rows."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from massgui.errors import InputError
from massgui.files.counts import csv_chunks, npy_chunks
from massgui.files.folders import dimm_beside, expand
from massgui.files.kinds import Kind, kind_of, profile_reader
from massgui.files.plain.text import Progress, Warn, line_chunks
from massgui.files.profiles.formats import read_profiles
from massgui.files.profiles.joining import FileResults
from massgui.files.profiles.table import Table
from massgui.models.keys import SettingError
from massgui.models.row import Row
from massgui.pipeline.record.stream import StmPipeline, load_dimm_file
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import STACK, Accumulation, restore_rows
from restoration import count_moments
from restoration.channels import Counts
from restoration.diagnosis.history import History


def reduction_for(path: Path, reduction: Reduction) -> Reduction:
    """Add the corrections that are stored beside this file. Raises InputError."""
    own = reduction.for_record(path)
    try:
        own.settings()
    except SettingError as error:
        raise InputError(f"{path}: with its .reduction.toml, {error}") from error
    return own


def file_results(
    path: Path,
    reduction: Reduction,
    warn: Warn,
    progress: Progress | None = None,
    details: bool = True,
    growing: bool = False,
) -> FileResults:
    """Read finished profiles as they are, and restore anything else with its stored corrections.

    Without `details`, what no statistic uses may be left out. `growing` says that the file's last
    line may be half written. Raises InputError.
    """
    if reader := profile_reader(path):
        return read_profiles(reader(path, details), warn, progress, growing)
    rows = list(reduce_file(path, reduction_for(path, reduction), warn, progress, growing))
    table = Table.of(rows)
    if not details:
        table = table.without_details()
    return FileResults(path=path, table=table)


def reduce_file(
    path: Path,
    reduction: Reduction,
    warn: Warn,
    progress: Progress | None = None,
    growing: bool = False,
) -> Iterator[Row]:
    """Restore a record or raw counts, and yield the rows as they come. Raises InputError."""
    stack: list[Accumulation] = []
    try:
        for accumulation in file_accumulations(path, reduction, warn, progress, growing):
            stack.append(accumulation)
            if len(stack) == STACK:
                full, stack = stack, []
                yield from restore_rows(full)
    except InputError:
        yield from restore_rows(stack)  # what came before a fault is good
        raise
    yield from restore_rows(stack)


def file_accumulations(
    path: Path,
    reduction: Reduction,
    warn: Warn,
    progress: Progress | None = None,
    growing: bool = False,
) -> Iterator[Accumulation]:
    """Yield the accumulations of a record or of counts. Raises InputError if there is none."""
    kind = kind_of(path)
    if kind is Kind.PROFILES:
        raise InputError(f"{path}: its profiles are restored already; use massgui stats or open")
    if kind is Kind.STM:
        accumulations = _from_record(path, reduction, warn, progress, growing)
        if_empty = "no m line follows an M Normal line; name a night with measurements in it"
    else:
        accumulations = _from_counts(count_chunks(path, progress, warn, growing), reduction)
        if_empty = "it holds no moments, no profiles and under one base time of counts; check it"
    accumulation = None
    for accumulation in accumulations:  # holding on to the first would keep its whole history
        yield accumulation
    if accumulation is None:
        raise InputError(f"{path}: {if_empty}")


def all_accumulations(
    paths: Iterable[Path], reduction: Reduction, warn: Warn
) -> Iterator[Accumulation]:
    """Yield the accumulations of files and folders, each with its stored corrections."""
    for file in expand(paths):
        yield from file_accumulations(file, reduction_for(file, reduction), warn)


def count_chunks(
    path: Path, progress: Progress | None = None, warn: Warn | None = None, growing: bool = False
) -> Iterator[Counts]:
    """Yield a file's raw counts, some rows at a time. Raises InputError."""
    kind = kind_of(path)
    if kind not in (Kind.NPY, Kind.CSV):
        raise InputError(f"{path}: it holds {kind.value}, no raw counts; give a .npy or CSV file")
    if kind is Kind.NPY:
        return npy_chunks(path, progress)
    return csv_chunks(path, progress, warn, growing)


def _from_record(
    path: Path, reduction: Reduction, warn: Warn, progress: Progress | None, growing: bool
) -> Iterator[Accumulation]:
    pipeline = StmPipeline(reduction, str(path))
    if dimm_file := reduction.dimm_file or dimm_beside(path):
        load_dimm_file(dimm_file, pipeline.accumulator, warn)
    for lines in line_chunks(path, progress, warn, growing):
        yield from pipeline.feed(lines)
        for warning in pipeline.take_warnings():
            warn(warning)
    yield from pipeline.finish()
    for warning in pipeline.take_warnings():
        warn(warning)


def _from_counts(chunks: Iterable[Counts], reduction: Reduction) -> Iterator[Accumulation]:
    """Yield accumulations of bare counts, which have no date: their time begins at 0."""
    instrument = reduction.settings()
    history = History()
    start_s = 0.0
    for counts in _regrouped(chunks, instrument.samples * instrument.exposures):
        moments = count_moments(counts, instrument.exposures)
        if len(moments):
            end_s = start_s + len(moments) * instrument.base_time_s
            yield Accumulation(
                start_s=start_s,
                end_s=end_s,
                moments=moments,
                instrument=instrument,
                spectrum=reduction.spectrum,
                airmass=reduction.airmass,
                background=np.array(reduction.background),
                history=history,
                dated=False,
            )
            start_s = end_s


def _regrouped(chunks: Iterable[Counts], size: int) -> Iterator[Counts]:
    """Yield the same counts in blocks of `size` rows, and then whatever is left."""
    held: Counts = np.zeros((0, 4), np.uint16)
    for chunk in chunks:
        held = np.concatenate([held, chunk])
        while len(held) >= size:
            yield held[:size]
            held = held[size:]
    yield held
