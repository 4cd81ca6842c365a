"""The DIMM's lines, where they come in a file of their own."""

import math
from pathlib import Path

from massgui.files.plain.line_warnings import LineWarnings
from massgui.files.plain.text import Warn, line_chunks
from massgui.files.stm.parser import StmParser
from massgui.files.stm.records import Motion, Parameter
from massgui.pipeline.record.accumulator import Accumulator


class DimmFile:
    """Passes the DIMM's rows to an accumulator, where they wait for the MASS's seconds."""

    def __init__(self, source: str, accumulator: Accumulator) -> None:
        self.warnings = LineWarnings(source)
        self.rows = 0
        self._parser = StmParser(self.warnings.add)
        self._accumulator = accumulator

    def feed(self, lines: list[str]) -> float:
        """Return the earliest time that these lines bear on. A setting bears on the whole night."""
        earliest_s = math.inf
        for record in self._parser.feed(lines):
            if isinstance(record, Motion):
                self._accumulator.motion.add(record)
                self.rows += len(record.rows)
                earliest_s = min(earliest_s, float(record.times_s.min()))
            elif isinstance(record, Parameter) and _is_the_dimms(record.key.lower()):
                list(self._accumulator.feed(record))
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


def _is_the_dimms(key: str) -> bool:
    return "dimm" in key or key.startswith("camera")
