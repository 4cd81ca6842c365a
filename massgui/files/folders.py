"""Finding nights in the folders that massgui and other programs keep."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from massgui.errors import InputError, file_error
from massgui.files.kinds import profile_reader

_RECORD = re.compile(r"\.stm(\.gz)?$", re.IGNORECASE)
_MASS_RECORD = re.compile(r"(.*)mass\.stm(\.gz)?", re.IGNORECASE)
_DIMM_RECORD = re.compile(r"-dimm\.stm(\.gz)?$", re.IGNORECASE)
_OUR_TABLE = re.compile(r"^results\.csv(\.gz)?$", re.IGNORECASE)
_PROFILES = re.compile(r"(\.mass|[._](masspro|mass|dimm)\.dat)(\.gz)?$", re.IGNORECASE)
_PERHAPS_PROFILES = re.compile(r"\.(csv|tsv|txt|dat|out|atm)(\.gz)?$", re.IGNORECASE)
_DATE = re.compile(r"(?<!\d)(?:\d{4}-\d\d-\d\d|\d{8}|\d{6})(?!\d)")


def expand(paths: Iterable[Path], everything: bool = False) -> list[Path]:
    """Return the files that these files and folders stand for, each once. Raises InputError.

    A folder stands for the MASS's records in it or, if it has none, for its finished profiles.
    With `everything` it stands for both. A DIMM's record is not listed beside its MASS's, since
    the two are read together.
    """
    files: dict[Path, Path] = {}
    for path in paths:
        for file in _files_in(path, everything) if path.is_dir() else [path]:
            files.setdefault(_identity(file), file)
    read_along = {_identity(dimm) for dimm in map(dimm_beside, files.values()) if dimm}
    return [file for identity, file in files.items() if identity not in read_along]


def dimm_beside(record: Path) -> Path | None:
    """Return YYMMDD-dimm.stm, if it lies beside YYMMDD-mass.stm."""
    if not (match := _MASS_RECORD.fullmatch(record.name)):
        return None
    endings = ("dimm.stm", "dimm.stm.gz", "DIMM.STM", "DIMM.STM.gz", "DIMM.stm")
    candidates = (record.with_name(match[1] + ending) for ending in endings)
    return next((path for path in candidates if path.is_file()), None)


def nights_in(folder: Path) -> dict[str, list[Path]]:
    """Return the files of each night, by its date as YYYY-MM-DD, in order. Raises InputError.

    The date is that in a file's name, or in its folder's. Files without one come under "".
    """
    return by_night(expand([folder], everything=True))


def by_night(files: Iterable[Path]) -> dict[str, list[Path]]:
    """Group files as `nights_in` does."""
    nights = defaultdict(list)
    for file in files:
        nights[_date(file)].append(file)
    return dict(sorted(nights.items()))


def other_nights(file: Path) -> list[Path]:
    """Return the files, itself among them, whose names differ from this one's only in the date."""
    if not _date(file):
        return [file]
    try:
        nearby = list(file.parent.iterdir())
        if _DATE.fullmatch(file.parent.name):
            nearby += [x for x in file.parent.parent.glob("*/*") if _DATE.fullmatch(x.parent.name)]
    except OSError:
        return [file]
    alike = {path for path in nearby if _undated(path) == _undated(file)}
    return sorted(_without_copies(list(alike)), key=lambda path: (_date(path), path))


def neighbours(path: Path) -> tuple[Path | None, Path | None]:
    """Return the files of the nights before and after this file's, or this night's folder's."""
    try:
        file, *others = expand([path.absolute()])
    except InputError:
        return None, None
    if others:
        return None, None
    nights = other_nights(file)
    before = [night for night in nights if _date(night) < _date(file)]
    after = [night for night in nights if _date(night) > _date(file)]
    return before[-1] if before else None, after[0] if after else None


def _files_in(folder: Path, everything: bool) -> list[Path]:
    """Search a night's folder, or a folder of nights."""
    try:
        paths = [*folder.iterdir(), *folder.glob("*/*")]
        visible = [path for path in paths if not path.name.startswith(".") and path.is_file()]
    except OSError as error:
        raise file_error(folder, error) from error
    usual = [path for path in visible if path.parent == folder or _DATE.search(path.parent.name)]
    # Subfolders that are not named as nights may hold copies, so they are the last resort.
    for candidates in (usual, visible):
        records = [path for path in candidates if _RECORD.search(path.name)]
        found = [path for path in records if everything or not _DIMM_RECORD.search(path.name)]
        if everything or not found:
            with_record = {path.parent for path in records}
            found += [path for path in candidates if _is_profiles(path, with_record)]
        if found:
            return sorted(_without_copies(found))
    raise InputError(f"{folder}: no .stm file or profiles are in this folder; name a file in it")


def _is_profiles(path: Path, folders_with_record: set[Path]) -> bool:
    if _OUR_TABLE.search(path.name):
        return path.parent not in folders_with_record  # it was made from that record
    if _PROFILES.search(path.name):
        return True
    if _PERHAPS_PROFILES.search(path.name):
        with suppress(InputError):
            return profile_reader(path) is not None
    return False


def _identity(path: Path) -> Path:
    """Return what two names of one file have in common."""
    try:
        return path.resolve()
    except (OSError, RuntimeError):  # a loop of links, which the file's reader will report
        return path


def _without_copies(paths: list[Path]) -> list[Path]:
    """Return the paths without each gzipped file whose plain twin is among them."""
    known = set(paths)
    return [x for x in paths if x.suffix.lower() != ".gz" or x.with_suffix("") not in known]


def _undated(path: Path) -> str:
    return _DATE.sub("*", path.name.lower().removesuffix(".gz"))


def _date(path: Path) -> str:
    """Return YYYY-MM-DD from the file's name or else its folder's, or "" if neither has one."""
    match = _DATE.search(path.name) or _DATE.fullmatch(path.parent.name)
    if not match:
        return ""
    digits = match[0].replace("-", "")
    if len(digits) == 6:
        digits = f"19{digits}" if digits >= "90" else f"20{digits}"
    return f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"
