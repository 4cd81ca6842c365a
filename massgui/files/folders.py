"""Finding nights in the folders that massgui and other programs keep."""

import re
from collections.abc import Iterable
from pathlib import Path

from massgui.errors import InputError, file_error

# What a night is read from, the best first: moments can be restored anew, and layers say more
# than seeing.
_SOURCES = [
    re.compile(rf"{name}(\.gz)?$", re.IGNORECASE)
    for name in (r"(?<!-dimm)\.stm", r"^results\.csv", r"\.mass", r"_masspro\.dat", r"_mass\.dat")
]
_MASS_RECORD = re.compile(r"(.*)mass\.stm(\.gz)?", re.IGNORECASE)
_DATE = re.compile(r"(?<!\d)(?:\d{4}-\d\d-\d\d|\d{8}|\d{6})(?!\d)")


def expand(paths: Iterable[Path]) -> list[Path]:
    """The files that these files and folders stand for."""
    files = [file for path in paths for file in (_nights_in(path) if path.is_dir() else [path])]
    merged = {x.resolve() for x in map(dimm_beside, files) if x}
    return [file for file in files if not merged or file.resolve() not in merged]


def dimm_beside(record: Path) -> Path | None:
    """YYMMDD-dimm.stm, if it lies beside YYMMDD-mass.stm."""
    if not (match := _MASS_RECORD.fullmatch(record.name)):
        return None
    names = (f"{match[1]}{x}{gz}" for x in ("dimm.stm", "DIMM.STM") for gz in ("", ".gz"))
    return next((x for x in map(record.with_name, names) if x.is_file()), None)


def _nights_in(folder: Path) -> list[Path]:
    """The files of the best kind in a night's folder, or in a folder of nights."""
    try:
        own, deeper = (
            [x for x in paths if not x.name.startswith(".")]
            for paths in (folder.iterdir(), folder.glob("*/*"))
        )
        for source in _SOURCES:
            for paths in (own, deeper):
                if found := [x for x in paths if source.search(x.name) and x.is_file()]:
                    return sorted(_without_copies(found))
    except OSError as error:
        raise file_error(folder, error) from error
    raise InputError(f"{folder}: no .stm file or profiles are in this folder; name a file in it")


def neighbours(path: Path) -> tuple[Path | None, Path | None]:
    """The files of the nights before and after: those whose names differ only in the date."""
    try:
        file, *others = expand([path.absolute()])
        if others or not (today := _date(file)):
            return None, None
        nearby = list(file.parent.iterdir())
        if _DATE.fullmatch(file.parent.name):
            nearby += [x for x in file.parent.parent.glob("*/*") if _DATE.fullmatch(x.parent.name)]
    except (InputError, OSError):
        return None, None
    alike = _without_copies([x for x in nearby if _undated(x) == _undated(file)])
    nights = sorted((_date(x), x) for x in alike)
    before = [x for date, x in nights if date < today]
    after = [x for date, x in nights if date > today]
    return before[-1] if before else None, after[0] if after else None


def _without_copies(paths: list[Path]) -> list[Path]:
    """A night that lies there both plain and gzipped is one night."""
    known = set(paths)
    return [x for x in paths if x.suffix.lower() != ".gz" or x.with_suffix("") not in known]


def _undated(path: Path) -> str:
    return _DATE.sub("*", path.name.lower().removesuffix(".gz"))


def _date(path: Path) -> str:
    """YYYYMMDD from the file's name or else its folder's; empty if neither has one."""
    match = _DATE.search(path.name) or _DATE.fullmatch(path.parent.name)
    digits = match[0].replace("-", "") if match else ""
    return digits if len(digits) != 6 else ("19" if digits >= "90" else "20") + digits
