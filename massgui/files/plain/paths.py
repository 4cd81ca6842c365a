"""Questions about a path that a user has typed, and that may be no possible path at all.

pathlib raises OSError for a name that is too long, and RuntimeError for an unknown `~user`.
"""

import os
from pathlib import Path

from massgui.errors import InputError, quoted


def exists(path: Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110


def is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113


def is_folder(path: Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112


def with_home(name: str) -> Path:
    """Return the path with `~` replaced by the home folder. An unknown `~user` stays as it is."""
    return Path(os.path.expanduser(name))  # noqa: PTH111


def check_folder_name(name: str) -> None:
    """Raise InputError unless there is a folder of this name, or there could be one."""
    path = with_home(name)
    try:
        path.stat()
    except FileNotFoundError:
        if not str(path).startswith("~"):
            return
        cause = "there is no such user"
    except OSError as error:
        cause = (error.strerror or "it cannot be reached").lower()
    else:
        if is_folder(path):
            return
        cause = "it is a file"
    raise InputError(f"{quoted(name)} cannot be a folder ({cause}); choose another")
