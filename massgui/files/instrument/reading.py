"""Reading instrument files and presets. A key that is left out takes its default."""

import datetime
import difflib
from functools import cache
from pathlib import Path
from typing import Any

import resources
from massgui.errors import InputError, quoted
from massgui.files.curves import MODEL_RESPONSES, ignore, read_curve
from massgui.files.instrument.doubts import doubts, refuse_impossible, value_doubt
from massgui.files.plain.paths import exists, is_folder, with_home
from massgui.files.plain.text import Warn
from massgui.files.plain.toml import read_toml
from massgui.models.instrument import Changes, Instrument
from massgui.models.keys import KEYS, SettingError
from massgui.sky.angles import parse_typed_angle

FORMAT_VERSION = 1
DEFAULT_PRESET = "mass-dimm"
PRESETS = {path.stem: path for path in sorted((resources.FOLDER / "instruments").glob("*.toml"))}
_SETTINGS = {key.path: setting for setting, key in KEYS.items()}


@cache
def default_instrument() -> Instrument:
    return Instrument(**read_changes(PRESETS[DEFAULT_PRESET]))


def load_instrument(name: str, warn: Warn = ignore) -> Instrument:
    """Load a preset by its name, or a file.

    A value that no real instrument has raises InputError. An unusual one goes to `warn`.
    """
    path = PRESETS.get(name.lower(), Path(name))
    if not path.suffix and not exists(path):
        raise InputError(
            f"there is no instrument {quoted(name)}; give a file, or one of {', '.join(PRESETS)}"
        )
    changes = read_changes(path, warn)
    try:
        # A value in the wrong unit may also clash with others. Its unit is the better message.
        refuse_impossible(value_doubt(setting, changes.get(setting)) for setting in KEYS)
        instrument = default_instrument().changed(changes)
        refuse_impossible(doubts(instrument))
    except SettingError as error:
        raise InputError(f"{path}: {error}") from error
    for doubt in doubts(instrument):
        warn(f"{path}: {doubt}")
    return instrument


def read_changes(path: Path, warn: Warn = ignore) -> Changes:
    """Return the settings that a file names, each checked alone. Raises InputError."""
    changes: dict[str, Any] = {}
    for name, value in flattened(read_toml(path, FORMAT_VERSION)).items():
        if name not in _SETTINGS:
            raise InputError(f"{path}: unknown key {quoted(name)}; did you mean {_nearest(name)}?")
        try:
            changes |= _changes_of(_SETTINGS[name], value, path.parent, warn)
        except (ValueError, InputError) as error:
            raise InputError(f"{path}: {name}: {error}") from error
    return changes


def _changes_of(setting: str, value: Any, folder: Path, warn: Warn) -> Changes:
    key = KEYS[setting]
    # Without quotes, TOML takes 19:49:34 for a time of day.
    if key.hemispheres and isinstance(value, str | datetime.time):
        value = parse_typed_angle(str(value), key.hemispheres)
    value = key.checked(value)
    if setting == "response_name":
        return response_changes(value, folder, warn)
    if setting == "spectra" and value:
        return {setting: spectra_folder(value, folder)}
    return {setting: value}


def spectra_folder(name: str, folder: Path) -> str:
    """Return the absolute path of a folder of spectra, which is named relative to `folder`."""
    if "\0" in name or not is_folder(path := _path(name, folder)):
        raise InputError(f"{quoted(name)} is no folder; name the one that holds the .sp files")
    return str(path)


def _path(name: str, folder: Path) -> Path:
    return (folder / with_home(name.replace("\\", "/"))).resolve()


def response_changes(name: str, folder: Path, warn: Warn) -> Changes:
    """Return the response that a model's name, or a path from `folder`, stands for."""
    if name.lower() in MODEL_RESPONSES:
        name, path = name.lower(), MODEL_RESPONSES[name.lower()]
    elif "\0" in name or not name.strip():
        raise InputError(f"{quoted(name)} is no file's name; give a .crv file")
    else:
        path = _path(name, folder)
        name = str(path)
    return {"response": read_curve(path, warn), "response_name": name}


def flattened(document: dict[str, Any]) -> dict[str, Any]:
    """Return a TOML document's values under names such as `site.altitude_m`."""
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
        key_likeness = _likeness(name.rpartition(".")[2], known.rpartition(".")[2])
        return _likeness(name, known) + 2 * key_likeness

    return max(_SETTINGS, key=likeness)


def _likeness(typed: str, known: str) -> float:
    return difflib.SequenceMatcher(None, typed[:60], known).ratio()
