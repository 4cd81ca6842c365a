"""`massgui launcher`: an entry for the window in a Linux desktop's menu."""

import sys
from argparse import Namespace
from pathlib import Path

import platformdirs

import resources
from massgui.errors import InputError
from massgui.files.plain.atomic import write_text


def run(args: Namespace) -> int:
    if sys.platform != "linux":
        raise InputError("this is for Linux; elsewhere, make a shortcut to the command massgui")
    path = Path(platformdirs.user_data_dir("applications")) / "massgui.desktop"
    entry = {
        "Type": "Application",
        "Name": "massgui",
        "Comment": "Observe with a MASS turbulence profiler",
        "Exec": f"{_quoted(sys.executable)} -m massgui",
        "Icon": str(resources.FOLDER / "icon.svg"),
        "Categories": "Science;Astronomy;",
    }
    lines = (key + "=" + value.replace("\\", "\\\\") for key, value in entry.items())
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, "\n".join(["[Desktop Entry]", *lines, ""]))
    print(path)
    return 0


def _quoted(argument: str) -> str:
    """Return an argument in quotes, by the rules of the Desktop Entry Specification."""
    escaped = "".join(f"\\{x}" if x in '"`$\\' else x for x in argument)
    return '"' + escaped.replace("%", "%%") + '"'
