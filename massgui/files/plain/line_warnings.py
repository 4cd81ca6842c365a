"""Warnings about files: each said once, and not without end."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from massgui.files.plain.text import Warn

_MAX_WARNINGS = 20  # about one file
_MAX_FILES = 3  # that are named for one and the same warning


class LineWarnings:
    """Gathers warnings about the lines of the file that is called `source`."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._all: list[str] = []
        self._taken = 0

    @property
    def overflowed(self) -> bool:
        """Whether there were too many, so that some are left out."""
        return len(self._all) > _MAX_WARNINGS

    def add(self, line_number: int, problem: str) -> None:
        """Add a warning about this line. Line 0 stands for the whole file."""
        place = f"{self._source}, line {line_number}" if line_number else self._source
        if self.overflowed or f"{place}: {problem}" in self._all:
            return
        if len(self._all) == _MAX_WARNINGS:
            self._all.append(f"{self._source}: further warnings are left out")
        else:
            self._all.append(f"{place}: {problem}")

    def take(self) -> list[str]:
        """Return the warnings that have come up since the last call."""
        new = self._all[self._taken :]
        self._taken = len(self._all)
        return new


class CommonWarnings:
    """Passes warnings on to `warn`, but only counts one that many of these files have in common."""

    def __init__(self, files: Iterable[Path], warn: Warn) -> None:
        self._names = set(map(str, files))
        self._warn = warn
        self._counts = Counter[str]()

    def add(self, warning: str) -> None:
        place, _, problem = warning.partition(": ")
        if place in self._names:
            self._counts[problem] += 1
            if self._counts[problem] > _MAX_FILES:
                return
        self._warn(warning)

    def finish(self) -> None:
        """Tell how many files each warning was held back for."""
        for problem, count in self._counts.items():
            if count > _MAX_FILES:
                self._warn(f"{count - _MAX_FILES} more of the files: {problem}")
