"""What the window remembers from one start to the next."""

import os
from dataclasses import asdict, dataclass, field
from pathlib import Path

import platformdirs
import tomlkit

from massgui.errors import InputError, file_error, quoted
from massgui.files.instrument.reading import DEFAULT_PRESET
from massgui.files.plain.atomic import write_text
from massgui.files.plain.toml import read_toml

FORMAT_VERSION = 1


def config_folder() -> Path:
    """Return the folder of the user's settings. The variable MASSGUI_CONFIG names another."""
    return Path(os.environ.get("MASSGUI_CONFIG") or platformdirs.user_config_dir("massgui"))


def default_data_dir() -> Path:
    return Path.home() / "massgui-data"


@dataclass
class Settings:
    """What the user has set up, and how they left the window. Each field is a key of the file."""

    port: str = ""  # empty until the unit has been set up
    serial_number: str = ""  # of the USB adapter, by which a renamed port is found
    commands: str = ""  # the file of the unit's command table
    instrument: str = DEFAULT_PRESET
    data_dir: str = field(default_factory=lambda: str(default_data_dir()))
    raw_counts: bool = False
    star_list: str = ""
    listen: str = ""  # [HOST:]PORT for remote control; empty is off
    allow: str = ""  # the computers or networks that may send commands
    indi: str = ""  # HOST[:PORT] of the camera and the mount
    camera: str = ""
    mount: str = ""
    night_vision: bool = False
    sound: bool = False
    recent: list[str] = field(default_factory=list)
    layout: dict[str, str] = field(default_factory=dict)


def settings_path() -> Path:
    return config_folder() / "settings.toml"


def load_settings() -> Settings:
    """Return the stored settings, with defaults for those that are missing. Raises InputError."""
    path = settings_path()
    settings = Settings()
    stored = read_toml(path, FORMAT_VERSION) if path.exists() else {}
    for name, default in asdict(settings).items():
        value = stored.get(name, default)
        if not _is_like(value, default):
            raise InputError(f"{path}: {name} cannot be {quoted(value)}; remove that line")
        setattr(settings, name, value)
    return settings


def _is_like(value: object, default: object) -> bool:
    """Return whether the value has the default's type. Lists and tables may hold only text."""
    if type(value) is not type(default):
        return False
    if isinstance(value, dict):
        return all(isinstance(item, str) for item in value.values())
    if isinstance(value, list):
        return all(isinstance(item, str) for item in value)
    return True


def save_settings(settings: Settings) -> None:
    """Replace the settings file as a whole. Raises InputError."""
    path = settings_path()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error(path.parent, error) from error
    write_text(path, tomlkit.dumps({"format_version": FORMAT_VERSION, **asdict(settings)}))
