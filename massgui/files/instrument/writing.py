"""Settings into an instrument file, whose comments and order stay as they are."""

import os
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from massgui.errors import InputError, file_error
from massgui.files.curves import MODEL_RESPONSES
from massgui.files.instrument.keys import KEYS
from massgui.files.instrument.model import Changes, Instrument
from massgui.files.instrument.reading import FORMAT_VERSION, PRESETS, default_instrument, flattened
from massgui.files.plain.atomic import write_text
from massgui.files.plain.text import read_text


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
        if setting in ("response_name", "spectra") and value not in ("", *MODEL_RESPONSES):
            value = _path_from(folder, Path(value))
        value = list(value) if isinstance(value, tuple) else value
        if table.get(name := _spelling(table, name)) != value:
            table[name] = value
    return tomlkit.dumps(document)


def template_of(name: str) -> str:
    """The text of a preset or a file, for its comments."""
    return read_text(PRESETS.get(name.lower(), Path(name)))


def save_instrument(instrument: Instrument, path: Path, template: str) -> None:
    """Keys that the template leaves out are added only where the default will not do."""
    try:
        named = tomlkit.parse(template).unwrap()
        path.parent.mkdir(parents=True, exist_ok=True)
    except TOMLKitError as error:
        raise InputError(f"{path}: {error}; mend the file, or start from a preset") from error
    except OSError as error:
        raise file_error(path, error) from error
    paths = {name.lower() for name in flattened(named)}
    wanted = {*instrument.differences(default_instrument())}
    wanted |= {setting for setting, key in KEYS.items() if key.path in paths}
    write_text(path, instrument_text(instrument.settings(wanted), path.parent, template))


def _spelling(table: Any, name: str) -> str:
    """The key as the user has written it."""
    return next((str(key) for key in table if key.lower() == name), name)


def _path_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
