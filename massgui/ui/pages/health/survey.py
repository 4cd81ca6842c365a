"""Examining the nights that the Health page shows. An unchanged file is examined only once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from massgui.errors import InputError
from massgui.files.detector_history import PastTest, history_path
from massgui.files.folders import expand
from massgui.files.night import corrections_path
from massgui.pipeline.health.night import ExaminedFile, examine_files
from massgui.pipeline.health.season import Season, seasons_of
from massgui.pipeline.health.storing import tests_beside
from massgui.pipeline.processes import in_another_process
from massgui.pipeline.reduction import Reduction


class FileVersion(NamedTuple):
    """A record as it is now. It is another one after a change to it or to its corrections."""

    path: Path
    stamps: tuple[tuple[int, int], ...]  # the size and time of each of the two


@dataclass(frozen=True)
class Subject:
    """What is to be examined: the nights of the data folder, or else some files and folders."""

    reduction: Reduction
    paths: tuple[Path, ...] = ()
    data_dir: Path | None = None
    emulated: bool = False  # whether the data folder's emulated nights are meant
    max_nights: int | None = None  # of the data folder's latest

    @property
    def history(self) -> Path | None:
        """The data folder's detector tests, which lie beside its nights."""
        return history_path(self.data_dir, self.emulated) if self.data_dir else None

    def files(self) -> list[Path]:
        """Return the records that are to be examined. Raises InputError."""
        if self.history is None:
            return expand(self.paths)
        folders = {record.parent for record in self.history.parent.glob("????-??-??/*-mass.stm*")}
        return expand(sorted(folders)[-(self.max_nights or len(folders)) :])


@dataclass(frozen=True, eq=False)
class Survey:
    """What was found in the nights of a subject, with the result for each file."""

    subject: Subject | None = None
    season: Season = field(default_factory=Season)
    tests: Sequence[PastTest] = ()
    warnings: Sequence[str] = ()
    examined: Mapping[FileVersion, ExaminedFile] = field(default_factory=dict)


def survey(
    subject: Subject,
    earlier: Survey,
    progress: Callable[[float], object],
    outdated: Callable[[], bool],
) -> Survey:
    """Examine, in another process, those of the subject's files that `earlier` has not."""
    try:
        versions = [_version_of(path) for path in subject.files()]
    except InputError as error:
        return Survey(subject=subject, warnings=[str(error)])
    examined = {}
    if earlier.subject and earlier.subject.reduction == subject.reduction:
        paths = {version.path for version in versions}
        examined = {
            version: result
            for version, result in earlier.examined.items()
            if version.path not in paths or version in versions
        }
    if new := [version for version in versions if version not in examined]:
        work = partial(examine_files, [version.path for version in new], subject.reduction)
        examined.update(zip(new, in_another_process(work, outdated, progress), strict=True))

    warnings = [warning for version in versions for warning in examined[version].warnings]
    seasons = seasons_of(night for version in versions for night in examined[version].nights)
    if len(seasons) > 1:
        warnings.append("The emulated nights among these files are left out.")
    season = seasons[0] if seasons else Season()
    beside = [subject.history] if subject.history else [version.path for version in versions]
    emulated = season.nights[0].emulated if season.nights else subject.emulated
    tests = [test for test in tests_beside(beside, warnings.append) if test.emulated == emulated]
    return Survey(subject=subject, season=season, tests=tests, warnings=warnings, examined=examined)


def _version_of(record: Path) -> FileVersion:
    states = [path.stat() for path in (record, corrections_path(record)) if path.exists()]
    return FileVersion(record, tuple((state.st_size, state.st_mtime_ns) for state in states))
