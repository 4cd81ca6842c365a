"""A night's folder, and what lies in it."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from massgui.files.curves import MODEL_RESPONSES, curve_text, spectrum_files
from massgui.files.instrument.reading import read_changes
from massgui.files.plain.atomic import write_bytes, write_text
from massgui.files.plain.text import decode
from massgui.files.stm.parser import StmParser
from massgui.files.stm.records import Seconds
from massgui.models.instrument import Changes, Instrument

EMULATED_FOLDER = "emulated"
_TAIL_BYTES = 200_000


@dataclass(frozen=True)
class NightFolder:
    """Where the files of one night lie. `night` is the date on which it begins."""

    path: Path
    night: date

    @classmethod
    def under(cls, data_dir: Path, night: date, emulated: bool) -> "NightFolder":
        return cls((data_dir / EMULATED_FOLDER if emulated else data_dir) / str(night), night)

    @property
    def record(self) -> Path:
        return self.path / f"{self.night:%y%m%d}-mass.stm"

    @property
    def table(self) -> Path:
        return self.path / "results.csv"

    @property
    def log(self) -> Path:
        return self.path / "night.log"

    @property
    def lock(self) -> Path:
        return self.path / ".lock"

    def keep_instrument(self, instrument: Instrument) -> None:
        """Store a copy of the settings in use. Earlier, different ones stay beside it."""
        from massgui.files.instrument.writing import instrument_text

        curve = _keep(self.path / "response.crv", curve_text(instrument.response))
        changes = vars(instrument) | {"response_name": str(curve)}
        _keep(self.path / "instrument.toml", instrument_text(changes, self.path))


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    yield from (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(2))


def unused_path(path: Path) -> Path:
    """Return this path or, if it is taken, the first free one with -2, -3 and so on."""
    return next(candidate for candidate in _numbered(path) if not candidate.exists())


def _keep(path: Path, text: str) -> Path:
    """Write under this name, or the first numbered one that holds nothing else."""
    for candidate in _numbered(path):
        if not candidate.exists():
            write_text(candidate, text)
        if candidate.is_file() and candidate.read_bytes() == text.encode():
            return candidate
    raise AssertionError("the numbered names never run out")


def _keep_spectra(source: Path, night: Path) -> Path:
    """Store a copy of these spectra in the night's folder, beside any earlier, different ones."""
    wanted = {code: path.read_bytes() for code, path in spectrum_files(source).items()}
    for folder in _numbered(night / "spectra"):
        if not folder.exists():
            folder.mkdir()
            for code, data in wanted.items():
                write_bytes(folder / f"{code}.sp", data)
        if wanted == {code: path.read_bytes() for code, path in spectrum_files(folder).items()}:
            return folder
    raise AssertionError("the numbered names never run out")


def last_emulated_second(data_dir: Path) -> float:
    """Return when the latest emulated base time under this folder ended, or 0 if there is none."""
    for record in sorted((data_dir / EMULATED_FOLDER).glob("????-??-??/*-mass.stm"), reverse=True):
        with record.open("rb") as file:
            file.seek(max(record.stat().st_size - _TAIL_BYTES, 0))
            lines = decode(file.read()).split("\n")
        records = StmParser(warn=lambda *_: None).feed(lines)
        if times := [x.times_s.max() for x in records if isinstance(x, Seconds)]:
            return float(max(times))
    return 0.0


def corrections_path(record: Path) -> Path:
    """Return the file beside a record that holds its recipe and any corrected calibration."""
    return record.with_name(re.sub(r"(?i)(\.stm)?(\.gz)?$", "", record.name) + ".reduction.toml")


def read_corrections(record: Path) -> Changes:
    """Return the settings that are stored beside this record. Raises InputError."""
    path = corrections_path(record)
    return read_changes(path) if path.exists() else {}


def write_corrections(record: Path, changes: Changes) -> None:
    """Store these settings beside the record, with copies of any curves that they name."""
    from massgui.files.instrument.writing import instrument_text

    if "response" in changes and changes["response_name"] not in MODEL_RESPONSES:
        curve = _keep(record.with_name("response.crv"), curve_text(changes["response"]))
        changes = {**changes, "response_name": str(curve)}
    if changes.get("spectra"):
        changes = {
            **changes,
            "spectra": str(_keep_spectra(Path(changes["spectra"]), record.parent)),
        }
    heading = f"# How massgui restores {record.name}. These settings win over the record's own.\n"
    path = corrections_path(record)
    text = instrument_text(changes, record.parent, heading)
    if not (path.is_file() and path.read_bytes() == text.encode()):  # the disk may be full
        write_text(path, text)
