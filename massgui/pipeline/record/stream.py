"""Lines of a .stm file in, accumulations out."""

from massgui.files.plain.line_warnings import LineWarnings
from massgui.files.stm.parser import StmParser
from massgui.pipeline.record.accumulator import Accumulator
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import Accumulation


class StmPipeline:
    """It can be pickled, so another process can work through a night and hand it back."""

    def __init__(self, reduction: Reduction, source: str) -> None:
        self._warnings = LineWarnings(source)
        self._parser = StmParser(self._warnings.add)
        self.accumulator = Accumulator(reduction, source, self._warnings.add, diagnose=True)

    def feed(self, lines: list[str]) -> list[Accumulation]:
        return [x for record in self._parser.feed(lines) for x in self.accumulator.feed(record)]

    def finish(self) -> list[Accumulation]:
        return list(self.accumulator.finish())

    def take_warnings(self) -> list[str]:
        """Return the warnings that have come up since the last call."""
        return self._warnings.take()
