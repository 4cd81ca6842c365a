"""Takes the lines of a .stm file, and of the DIMM's own file beside it, to an accumulator."""

import math
from pathlib import Path

from massgui.files.plain.line_warnings import LineWarnings
from massgui.files.plain.text import Warn, line_chunks
from massgui.files.stm.parser import StmParser
from massgui.files.stm.records import Motion, Parameter
from massgui.pipeline.record.accumulator import Accumulator
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import Accumulation


class StmPipeline:
    """Turns the lines of a record into accumulations. `source` names the record in warnings.

    It can be pickled, so another process can work through a night and hand it back.
    """

    def __init__(self, reduction: Reduction, source: str) -> None:
        self._warnings = LineWarnings(source)
        self._parser = StmParser(self._warnings.add)
        self.accumulator = Accumulator(reduction, source, self._warnings.add, diagnose=True)

    def feed(self, lines: list[str]) -> list[Accumulation]:
        """Take the next lines, and return the accumulations that they complete."""
        return [x for record in self._parser.feed(lines) for x in self.accumulator.feed(record)]

    def finish(self) -> list[Accumulation]:
        """Return the accumulations that are left, since the record has ended."""
        return list(self.accumulator.finish())

    def take_warnings(self) -> list[str]:
        """Return the warnings that have come up since the last call."""
        return self._warnings.take()


class DimmFile:
    """Passes the DIMM's rows to an accumulator, where they wait for the MASS's seconds."""

    def __init__(self, source: str, accumulator: Accumulator) -> None:
        self.warnings = LineWarnings(source)
        self.rows = 0
        self._parser = StmParser(self.warnings.add)
        self._accumulator = accumulator

    def feed(self, lines: list[str]) -> float:
        """Take the next lines, and return the earliest time whose row they may change.

        That is minus infinity after a setting, which holds for the whole night.
        """
        earliest_s = math.inf
        for record in self._parser.feed(lines):
            if isinstance(record, Motion):
                self._accumulator.motion.add(record)
                self.rows += len(record.rows)
                earliest_s = min(earliest_s, float(record.times_s.min()))
            elif isinstance(record, Parameter) and _is_dimm_setting(record.key.lower()):
                list(self._accumulator.feed(record))  # a generator does nothing until it is read
                earliest_s = -math.inf
        return earliest_s


def load_dimm_file(path: Path, accumulator: Accumulator, warn: Warn) -> None:
    """Read the DIMM's whole file, before any of the MASS's lines."""
    dimm_file = DimmFile(str(path), accumulator)
    for lines in line_chunks(path, warn=warn):
        dimm_file.feed(lines)
    for warning in dimm_file.warnings.take():
        warn(warning)
    if not dimm_file.rows:
        warn(f"{path}: it has no d lines, so the DIMM's values are empty")


def _is_dimm_setting(key: str) -> bool:
    return "dimm" in key or key.startswith("camera")
