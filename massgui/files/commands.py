"""A unit's command table, from its file."""

from pathlib import Path

from device.mass.table import FORMAT_VERSION, CommandTable, emulator_table, parse_table
from massgui.errors import InputError
from massgui.files.toml import read_toml

EMULATOR = "emulator"


def load_commands(name: str) -> CommandTable:
    if name == EMULATOR:
        return emulator_table()
    try:
        return parse_table(read_toml(Path(name), FORMAT_VERSION))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from error
