"""Settings into an instrument file, whose comments and order stay as they are."""

import os
from pathlib import Path
from typing import Any

import tomlkit

from massgui.files.curves import MODEL_RESPONSES
from massgui.files.instrument.keys import KEYS
from massgui.files.instrument.model import Changes
from massgui.files.instrument.reading import FORMAT_VERSION


def instrument_text(changes: Changes, folder: Path, template: str = "") -> str:
    """`template` with these settings in it, for a file in `folder`."""
    document = tomlkit.parse(template)
    document[_spelling(document, "format_version")] = FORMAT_VERSION
    for setting, key in KEYS.items():
        if setting not in changes:
            continue
        section, _, name = key.path.rpartition(".")
        table: Any = document
        if section:
            table = document.setdefault(_spelling(document, section), tomlkit.table())
        value = changes[setting]
        if setting == "response_name" and value not in MODEL_RESPONSES:
            value = _path_from(folder, Path(value))
        value = list(value) if isinstance(value, tuple) else value
        if table.get(name := _spelling(table, name)) != value:
            table[name] = value
    return tomlkit.dumps(document)


def _spelling(table: Any, name: str) -> str:
    """The key as the user has written it."""
    return next((str(key) for key in table if key.lower() == name), name)


def _path_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
