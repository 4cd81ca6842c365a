"""Instrument files and presets. A key that is left out takes the default preset's value."""

import difflib
from functools import cache
from pathlib import Path
from typing import Any

import resources
from massgui.errors import InputError, quoted
from massgui.files.curves import MODEL_RESPONSES, read_curve
from massgui.files.instrument.keys import KEYS, SettingError
from massgui.files.instrument.model import Changes, Instrument
from massgui.files.plain.toml import read_toml

FORMAT_VERSION = 1
DEFAULT_PRESET = "mass-dimm"
PRESETS = {path.stem: path for path in sorted((resources.FOLDER / "instruments").glob("*.toml"))}
_SETTINGS = {key.path: setting for setting, key in KEYS.items()}


@cache
def default_instrument() -> Instrument:
    return Instrument(**read_changes(PRESETS[DEFAULT_PRESET]))


def load_instrument(name: str) -> Instrument:
    """A preset by its name, or a file."""
    path = PRESETS.get(name.lower(), Path(name))
    if not path.suffix and not path.exists():
        raise InputError(
            f"there is no instrument {quoted(name)}; give a file, or one of {', '.join(PRESETS)}"
        )
    try:
        return default_instrument().changed(read_changes(path))
    except SettingError as error:
        raise InputError(f"{path}: {error}") from error


def read_changes(path: Path) -> Changes:
    """The settings that a file names."""
    changes: dict[str, Any] = {}
    for name, value in flattened(read_toml(path, FORMAT_VERSION)).items():
        if name not in _SETTINGS:
            raise InputError(f"{path}: unknown key {quoted(name)}; did you mean {_nearest(name)}?")
        try:
            changes[_SETTINGS[name]] = KEYS[_SETTINGS[name]].checked(value)
        except ValueError as error:
            raise InputError(f"{path}: {name}: {error}") from error
    if "response_name" in changes:
        try:
            changes |= response_changes(changes["response_name"], path.parent)
        except InputError as error:
            raise InputError(f"{path}: optics.response: {error}") from error
    if changes.get("spectra"):
        try:
            changes["spectra"] = spectra_folder(changes["spectra"], path.parent)
        except InputError as error:
            raise InputError(f"{path}: optics.spectra: {error}") from error
    return changes


def spectra_folder(name: str, folder: Path) -> str:
    """The folder that a path from `folder` stands for."""
    if "\0" in name or not (path := _path(name, folder)).is_dir():
        raise InputError(f"{quoted(name)} is no folder; name the one that holds the .sp files")
    return str(path)


def _path(name: str, folder: Path) -> Path:
    return (folder / Path(name.replace("\\", "/")).expanduser()).resolve()


def response_changes(name: str, folder: Path) -> Changes:
    """The response that a model's name, or a path from `folder`, stands for."""
    if name.lower() in MODEL_RESPONSES:
        name, path = name.lower(), MODEL_RESPONSES[name.lower()]
    elif "\0" in name or not name.strip():
        raise InputError(f"{quoted(name)} is no file's name; give a .crv file")
    else:
        path = _path(name, folder)
        name = str(path)
    return {"response": read_curve(path), "response_name": name}


def flattened(document: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in document.items():
        if isinstance(value, dict):
            flat |= {f"{name}.{key}": item for key, item in value.items()}
        else:
            flat[name] = value
    return flat


def _nearest(name: str) -> str:
    def likeness(known: str) -> float:
        # The key counts for more than the section, which is often the part that is wrong.
        pairs = ((name, known), *2 * [(name.rpartition(".")[2], known.rpartition(".")[2])])
        return sum(difflib.SequenceMatcher(None, a[:60], b).ratio() for a, b in pairs)

    return max(_SETTINGS, key=likeness)
