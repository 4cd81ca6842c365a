"""Settings into an instrument file, whose comments and order stay as they are."""

import os
import textwrap
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from massgui.errors import InputError, file_error
from massgui.files.curves import MODEL_RESPONSES
from massgui.files.instrument.reading import (
    FORMAT_VERSION,
    PRESETS,
    default_instrument,
    flattened,
    load_instrument,
)
from massgui.files.plain.atomic import write_text
from massgui.files.plain.text import read_text
from massgui.models.instrument import Changes, Instrument
from massgui.models.keys import KEYS


def instrument_text(changes: Changes, folder: Path, template: str = "") -> str:
    """Return `template` with these settings in it, for a file in `folder`."""
    document = tomlkit.parse(template)
    document[_spelling(document, "format_version")] = FORMAT_VERSION
    for setting, key in KEYS.items():
        if setting not in changes:
            continue
        value = _file_value(setting, changes[setting], folder)
        section = _spelling(document, key.section)
        if value is None:  # TOML has no way to say "unset" but to leave the key out
            table: Any = document.get(section, {})
            table.pop(_spelling(table, key.name), None)
            continue
        table = document.setdefault(section, tomlkit.table()) if section else document
        name = _spelling(table, key.name)
        if table.get(name) != value:
            table[name] = value
    return tomlkit.dumps(document)


def _file_value(setting: str, value: Any, folder: Path) -> Any:
    if setting in ("response_name", "spectra") and value not in ("", *MODEL_RESPONSES):
        return _path_from(folder, Path(value))
    return list(value) if isinstance(value, tuple) else value


def template_of(name: str) -> str:
    """Return the text to save settings into: a file's own, or a preset with every key explained."""
    if name.lower() not in PRESETS:
        return read_text(Path(name))
    preset = load_instrument(name)
    lines = [f"format_version = {FORMAT_VERSION}"]
    section = ""
    for setting, key in KEYS.items():
        if key.section != section:
            section = key.section
            lines += ["", f"[{section}]"]
        value = _file_value(setting, getattr(preset, setting), Path())
        lines += textwrap.wrap(key.help, 100, initial_indent="# ", subsequent_indent="# ")
        if value is None:
            lines.append(f"# {key.name} =")
        else:
            lines.append(f"{key.name} = {tomlkit.item(value).as_string()}")
    return "\n".join(lines) + "\n"


def save_instrument(instrument: Instrument, path: Path, template: str) -> None:
    """Write the instrument into `template`. A key is added only if it differs from the default."""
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
    """Return the key as the user has written it."""
    return next((str(key) for key in table if key.lower() == name), name)


def _path_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
