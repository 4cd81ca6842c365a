"""Lines of a .stm file in, rows out."""

from massgui.files.results import Row
from massgui.files.stm.parser import StmParser
from massgui.pipeline.accumulator import Accumulator
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import restore_row

_MOST_WARNINGS = 20


class StmPipeline:
    """It can be pickled, so another process can work through a night and hand it back."""

    def __init__(self, reduction: Reduction, source: str) -> None:
        self._source = source
        self._parser = StmParser(self._warn)
        self._accumulator = Accumulator(reduction, source, self._warn)
        self._warnings: list[str] = []
        self._warnings_taken = 0

    def feed(self, lines: list[str]) -> list[Row]:
        records = self._parser.feed(lines)
        return [restore_row(x) for record in records for x in self._accumulator.feed(record)]

    def finish(self) -> list[Row]:
        return [restore_row(x) for x in self._accumulator.close()]

    def take_warnings(self) -> list[str]:
        """Those that have come up since the last call."""
        new, self._warnings_taken = self._warnings[self._warnings_taken :], len(self._warnings)
        return new

    def _warn(self, line_number: int, problem: str) -> None:
        place = f"{self._source}, line {line_number}" if line_number else self._source
        if len(self._warnings) == _MOST_WARNINGS:
            self._warnings.append(f"{self._source}: further warnings are left out")
        elif len(self._warnings) < _MOST_WARNINGS and f"{place}: {problem}" not in self._warnings:
            self._warnings.append(f"{place}: {problem}")
