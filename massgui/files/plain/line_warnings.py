"""Warnings about one file: each said once, and not without end."""

_MOST = 20


class LineWarnings:
    """Gathers warnings about the lines of the file that is called `source`."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._all: list[str] = []
        self._taken = 0

    @property
    def overflowed(self) -> bool:
        """Whether there were too many, so that some are left out."""
        return len(self._all) > _MOST

    def add(self, line_number: int, problem: str) -> None:
        """Add a warning about this line. Line 0 stands for the whole file."""
        place = f"{self._source}, line {line_number}" if line_number else self._source
        if self.overflowed or f"{place}: {problem}" in self._all:
            return
        full = len(self._all) == _MOST
        self._all.append(
            f"{self._source}: further warnings are left out" if full else f"{place}: {problem}"
        )

    def take(self) -> list[str]:
        """Return the warnings that have come up since the last call."""
        new, self._taken = self._all[self._taken :], len(self._all)
        return new
