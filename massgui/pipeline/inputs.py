"""Files to rows. Their kind is told by their content."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from enum import Enum, auto
from pathlib import Path

import numpy as np

from massgui.errors import InputError, file_error
from massgui.files.counts import NPY_MAGIC, csv_chunks, npy_chunks
from massgui.files.night import records_in
from massgui.files.results import Row
from massgui.files.stm.parser import looks_like_stm
from massgui.files.text import Progress, line_chunks
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import Accumulation, restore_row
from massgui.pipeline.stream import StmPipeline
from restoration import count_moments
from restoration.channels import Counts

Warn = Callable[[str], object]


class Kind(Enum):
    NPY = auto()
    CSV = auto()
    STM = auto()


def expand(paths: Iterable[Path]) -> list[Path]:
    """The files that these files and folders stand for."""
    return [file for path in paths for file in (records_in(path) if path.is_dir() else [path])]


def kind_of(path: Path) -> Kind:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not an ordinary file; save the data to one first")
        with path.open("rb") as file:
            if file.read(len(NPY_MAGIC)) == NPY_MAGIC:
                return Kind.NPY
    except OSError as error:
        raise file_error(path, error) from error
    with closing(line_chunks(path)) as chunks:
        head = next(filter(None, chunks), [])
    return Kind.STM if looks_like_stm(head[:2000]) else Kind.CSV


def count_chunks(path: Path, progress: Progress | None = None) -> Iterator[Counts]:
    kind = kind_of(path)
    if kind is Kind.STM:
        raise InputError(f"{path}: a .stm file holds no raw counts; give a .npy or CSV file")
    return npy_chunks(path, progress) if kind is Kind.NPY else csv_chunks(path, progress)


def reduce_file(
    path: Path, reduction: Reduction, warn: Warn, progress: Progress | None = None
) -> Iterator[Row]:
    """Raises InputError, also if the file holds nothing to restore."""
    if kind_of(path) is Kind.STM:
        rows = _stm_rows(path, reduction, warn, progress)
        nothing = "no m line follows an M Normal line; name a night with measurements in it"
    else:
        rows = map(restore_row, _count_accumulations(count_chunks(path, progress), reduction))
        nothing = "it is no .stm file, and holds under one base time of counts; check the file"
    if (first := next(rows, None)) is None:
        raise InputError(f"{path}: {nothing}")
    yield first
    yield from rows


def _stm_rows(
    path: Path, reduction: Reduction, warn: Warn, progress: Progress | None
) -> Iterator[Row]:
    pipeline = StmPipeline(reduction, str(path))
    for lines in line_chunks(path, progress):
        yield from pipeline.feed(lines)
        for warning in pipeline.take_warnings():
            warn(warning)
    yield from pipeline.finish()
    for warning in pipeline.take_warnings():
        warn(warning)


def _count_accumulations(chunks: Iterable[Counts], reduction: Reduction) -> Iterator[Accumulation]:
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
