"""The DIMM's lines, where they come in a file of their own."""

from pathlib import Path

from massgui.files.plain.line_warnings import LineWarnings
from massgui.files.plain.text import Warn, line_chunks
from massgui.files.stm.parser import StmParser
from massgui.files.stm.records import Motion, Parameter
from massgui.pipeline.record.accumulator import Accumulator


def load_dimm_file(path: Path, accumulator: Accumulator, warn: Warn) -> None:
    """Its rows wait for their accumulations, and its DIMM's settings hold for all of them."""
    warnings, rows = LineWarnings(str(path)), 0
    parser = StmParser(warnings.add)
    for lines in line_chunks(path, warn=warn):
        for record in parser.feed(lines):
            if isinstance(record, Motion):
                accumulator.motion.add(record)
                rows += len(record.rows)
            elif isinstance(record, Parameter) and _is_the_dimms(record.key.lower()):
                list(accumulator.feed(record))
    for warning in warnings.take():
        warn(warning)
    if not rows:
        warn(f"{path}: it has no d lines, so the DIMM's values are empty")


def _is_the_dimms(key: str) -> bool:
    return "dimm" in key or key.startswith("camera")
