"""What a file is, told by its content."""

from enum import Enum
from pathlib import Path

from massgui.errors import InputError, file_error
from massgui.files.counts import NPY_MAGIC
from massgui.files.plain.text import first_lines
from massgui.files.profiles.reader import Reader
from massgui.files.profiles.reading import reader_for
from massgui.files.stm.parser import line_kinds

_HEAD_LINES = 500


class Kind(Enum):
    NPY = "raw counts (.npy)"
    CSV = "raw counts (CSV)"
    STM = "per-second moments (.stm)"
    PROFILES = "finished profiles"


def kind_of(path: Path) -> Kind:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not an ordinary file; save the data to one first")
        with path.open("rb") as file:
            if file.read(len(NPY_MAGIC)) == NPY_MAGIC:
                return Kind.NPY
    except OSError as error:
        raise file_error(path, error) from error
    head = first_lines(path, _HEAD_LINES)
    kinds = line_kinds(head)
    if "m" not in kinds and reader_for(head):
        return Kind.PROFILES
    return Kind.STM if kinds & set("POMmd") else Kind.CSV


def profile_reader(path: Path) -> type[Reader] | None:
    """None unless the file holds finished profiles."""
    return reader_for(first_lines(path, _HEAD_LINES)) if kind_of(path) is Kind.PROFILES else None
