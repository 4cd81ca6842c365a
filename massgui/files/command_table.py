"""A unit's command table, from its file."""

import re
from pathlib import Path

from device.mass.table import (
    EMULATOR_TABLE,
    FORMAT_VERSION,
    CommandTable,
    emulator_table,
    parse_table,
)
from massgui.errors import InputError
from massgui.files.plain.toml import read_toml

EMULATOR = "emulator"


def load_command_table(name: str) -> CommandTable:
    """Load the table from a file, or the emulator's for the name `emulator`. Raises InputError."""
    if name == EMULATOR:
        return emulator_table()
    try:
        return parse_table(read_toml(Path(name), FORMAT_VERSION))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from error


def blank_table_text() -> str:
    """Return a table to fill in. It has none of the emulator's codes, which could harm a unit."""
    lines = EMULATOR_TABLE.read_text(encoding="utf-8").partition("format_version")[2].split("\n")
    blank = [re.sub(r'^(\w+ =) ("[^"]*"|\S+)', r"# \1", line) for line in lines[1:]]
    heading = "# A MASS unit's command table. Fill in every key from its manual, and remove its #."
    return "\n".join([heading, f"format_version = {FORMAT_VERSION}", *blank])
