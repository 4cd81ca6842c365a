"""What a file is, told by its content."""

import re
from enum import Enum
from pathlib import Path

from massgui.errors import InputError, file_error
from massgui.files.counts import NPY_MAGIC
from massgui.files.plain.columns import split_fields
from massgui.files.plain.text import first_lines
from massgui.files.profiles.formats import reader_for
from massgui.files.profiles.reader import Reader
from massgui.files.stm.parser import line_kinds
from massgui.files.video import VIDEO_MAGICS
from restoration.channels import CHANNELS

_HEAD_LINES = 500
# Formats that we know and do not read: a line that gives each away, and what to tell the user.
_NOT_READ = (
    (
        re.compile(r"\s*[OMm]\s*,\s*\d{4}-\d\d-\d\d[ T][\d:.]+Z?\s*,"),
        "this is the comma-separated .stm of RINGSS, another instrument, which massgui does not "
        "read; restore it with the programs of RINGSS",
    ),
    (
        re.compile(r"(?i).{0,100}date time.*(slodar|scidar|lhatpro|air pressure|air temperature)"),
        "this is an export of another instrument in ESO's archive; export the MASS's or the "
        "DIMM's data",
    ),
)
_UNKNOWN_STM = (
    "no line has a letter, a date and a time, as in a MASS's .stm. If Turbina 2.x wrote it, its "
    "layout is one that massgui does not read; open the .mass file of that night"
)


class Kind(Enum):
    """What a file of data holds. The value says it in words for the user."""

    NPY = "raw counts (.npy)"
    CSV = "raw counts (CSV)"
    STM = "per-second moments (.stm)"
    PROFILES = "finished profiles"


def kind_of(path: Path) -> Kind:
    """Tell what a file holds. Raises InputError, also for a format that massgui does not read."""
    return _recognise(path)[0]


def profile_reader(path: Path) -> type[Reader] | None:
    """Return the reader of a file of finished profiles, or None for any other file."""
    return _recognise(path)[1]


def refuse_foreign_format(head: list[str], name: str) -> None:
    """Raise InputError if a file that begins with these lines is of a format that we only know."""
    for pattern, refusal in _NOT_READ:
        if any(map(pattern.match, head)):
            raise InputError(f"{name}: {refusal}")


def _recognise(path: Path) -> tuple[Kind, type[Reader] | None]:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not an ordinary file; save the data to one first")
        with path.open("rb") as file:
            start = file.read(20)
    except OSError as error:
        raise file_error(path, error) from error
    if not start:
        raise InputError(f"{path}: the file is empty; copy or export it again")
    if start.startswith(NPY_MAGIC):
        return Kind.NPY, None
    if start.startswith(VIDEO_MAGICS):
        raise InputError(f"{path}: this is a video or an image; for a DIMM's, use massgui dimm")
    head = first_lines(path, _HEAD_LINES)
    kinds = line_kinds(head)
    if "m" not in kinds and (reader := reader_for(head)):
        return Kind.PROFILES, reader
    if not kinds & set("md"):
        refuse_foreign_format(head, str(path))
    if kinds & set("POMmd"):
        return Kind.STM, None
    widths = {len(split_fields(line)) for line in head} - {0}
    may_be_counts = not widths or len(CHANNELS) in widths
    if not may_be_counts and path.name.lower().endswith((".stm", ".stm.gz")):
        raise InputError(f"{path}: {_UNKNOWN_STM}")
    return Kind.CSV, None
