"""What the window remembers from one start to the next."""

import os
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path

import platformdirs
import tomlkit

from massgui.errors import InputError, file_error, quoted
from massgui.files.instrument.reading import DEFAULT_PRESET
from massgui.files.plain.atomic import write_text
from massgui.files.plain.toml import read_toml

FORMAT_VERSION = 1


def config_folder() -> Path:
    return Path(os.environ.get("MASSGUI_CONFIG") or platformdirs.user_config_dir("massgui"))


def default_data_dir() -> Path:
    return Path.home() / "massgui-data"


@dataclass
class Settings:
    port: str = ""  # empty until the unit has been set up
    serial_number: str = ""
    commands: str = ""
    instrument: str = DEFAULT_PRESET
    data_dir: str = field(default_factory=lambda: str(default_data_dir()))
    raw_counts: bool = False
    star_list: str = ""
    listen: str = ""  # [HOST:]PORT for remote control; empty is off
    allow: str = ""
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
    path, settings = settings_path(), Settings()
    stored = read_toml(path, FORMAT_VERSION) if path.exists() else {}
    for name in {x.name for x in fields(Settings)} & stored.keys():
        value = stored[name]
        items = (
            value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
        )
        if type(value) is not type(getattr(settings, name)) or any(
            type(x) is not str for x in items
        ):
            raise InputError(f"{path}: {name} cannot be {quoted(value)}; remove that line")
        setattr(settings, name, value)
    return settings


def save_settings(settings: Settings) -> None:
    path = settings_path()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error(path.parent, error) from error
    write_text(path, tomlkit.dumps({"format_version": FORMAT_VERSION, **asdict(settings)}))
