"""One file to its accumulations, and to its rows."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from massgui.errors import InputError
from massgui.files.counts import csv_chunks, npy_chunks
from massgui.files.folders import dimm_beside, expand
from massgui.files.instrument.keys import SettingError
from massgui.files.kinds import Kind, kind_of, profile_reader
from massgui.files.plain.text import Progress, Warn, line_chunks
from massgui.files.profiles.reading import read_profiles
from massgui.files.results import Row
from massgui.pipeline.record.dimm_file import load_dimm_file
from massgui.pipeline.record.stream import StmPipeline
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import STACK, Accumulation, restore_rows
from restoration import count_moments
from restoration.channels import Counts


def reduction_for(path: Path, reduction: Reduction) -> Reduction:
    """With the corrections that are stored beside this file. Raises InputError."""
    own = reduction.for_record(path)
    try:
        own.settings()
    except SettingError as error:
        raise InputError(f"{path}: with its .reduction.toml, {error}") from error
    return own


def file_rows(
    path: Path, reduction: Reduction, warn: Warn, progress: Progress | None = None
) -> Iterator[Row]:
    """Finished profiles as they are; anything else restored, with its stored corrections."""
    if reader := profile_reader(path):
        yield from read_profiles(path, reader, warn, progress)
    else:
        yield from reduce_file(path, reduction_for(path, reduction), warn, progress)


def reduce_file(
    path: Path, reduction: Reduction, warn: Warn, progress: Progress | None = None
) -> Iterator[Row]:
    stack: list[Accumulation] = []
    try:
        for accumulation in file_accumulations(path, reduction, warn, progress):
            stack.append(accumulation)
            if len(stack) == STACK:
                full, stack = stack, []
                yield from restore_rows(full)
    except InputError:
        yield from restore_rows(stack)  # what came before a fault is good
        raise
    yield from restore_rows(stack)


def file_accumulations(
    path: Path, reduction: Reduction, warn: Warn, progress: Progress | None = None
) -> Iterator[Accumulation]:
    """Raises InputError, also if the file holds nothing to restore."""
    kind = kind_of(path)
    if kind is Kind.PROFILES:
        raise InputError(f"{path}: its profiles are restored already; use massgui stats or open")
    if kind is Kind.STM:
        accumulations = _from_record(path, reduction, warn, progress)
        nothing = "no m line follows an M Normal line; name a night with measurements in it"
    else:
        accumulations = _from_counts(count_chunks(path, progress, warn), reduction)
        nothing = "it holds no moments, no profiles and under one base time of counts; check it"
    if (first := next(accumulations, None)) is None:
        raise InputError(f"{path}: {nothing}")
    yield first
    yield from accumulations


def all_accumulations(
    paths: Iterable[Path], reduction: Reduction, warn: Warn
) -> Iterator[Accumulation]:
    """Of files and folders, each with its stored corrections."""
    for file in expand(paths):
        yield from file_accumulations(file, reduction_for(file, reduction), warn)


def count_chunks(
    path: Path, progress: Progress | None = None, warn: Warn | None = None
) -> Iterator[Counts]:
    kind = kind_of(path)
    if kind not in (Kind.NPY, Kind.CSV):
        raise InputError(f"{path}: it holds {kind.value}, no raw counts; give a .npy or CSV file")
    return npy_chunks(path, progress) if kind is Kind.NPY else csv_chunks(path, progress, warn)


def _from_record(
    path: Path, reduction: Reduction, warn: Warn, progress: Progress | None
) -> Iterator[Accumulation]:
    pipeline = StmPipeline(reduction, str(path))
    if dimm_file := reduction.dimm_file or dimm_beside(path):
        load_dimm_file(dimm_file, pipeline.accumulator, warn)
    for lines in line_chunks(path, progress, warn):
        yield from pipeline.feed(lines)
        for warning in pipeline.take_warnings():
            warn(warning)
    yield from pipeline.finish()
    for warning in pipeline.take_warnings():
        warn(warning)


def _from_counts(chunks: Iterable[Counts], reduction: Reduction) -> Iterator[Accumulation]:
    instrument = reduction.settings()
    spectrum, sky, start_s = reduction.spectrum, np.array(reduction.background), 0.0
    for counts in _regrouped(chunks, instrument.samples * instrument.exposures):
        moments = count_moments(counts, instrument.exposures)
        if len(moments):
            end_s = start_s + len(moments) * instrument.base_time_s
            yield Accumulation(
                start_s, end_s, moments, instrument, spectrum, reduction.airmass, sky, dated=False
            )
            start_s = end_s


def _regrouped(chunks: Iterable[Counts], size: int) -> Iterator[Counts]:
    held: Counts = np.zeros((0, 4), np.uint16)
    for chunk in chunks:
        held = np.concatenate([held, chunk])
        while len(held) >= size:
            yield held[:size]
            held = held[size:]
    yield held
