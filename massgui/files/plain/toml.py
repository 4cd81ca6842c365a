"""The TOML files that users edit: instruments, command tables and settings."""

import tomllib
from pathlib import Path
from typing import Any

from massgui.errors import InputError, quoted
from massgui.files.plain.text import read_text


def read_toml(path: Path, latest_version: int) -> dict[str, Any]:
    """The document, with its keys in lower case and without its `format_version`."""
    try:
        document = _lower_keys(tomllib.loads(read_text(path)), path)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: {error}; write key = value, with a decimal point in numbers, "
            "text in quotes and / in paths"
        ) from error
    version = document.pop("format_version", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: format_version is {quoted(version)}; write a whole number")
    if version > latest_version:
        raise InputError(
            f"{path}: format_version is {quoted(version)}, and this massgui reads up to "
            f"{latest_version}; upgrade massgui"
        )
    return document


def _lower_keys(table: dict[str, Any], path: Path) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise InputError(f"{path}: {quoted(key)} is given twice; remove one")
        lowered[key.lower()] = _lower_keys(value, path) if isinstance(value, dict) else value
    return lowered
