"""The TOML files that users edit: instruments, command tables and settings."""

import re
import tomllib
from pathlib import Path
from typing import Any

from massgui.errors import InputError, quoted
from massgui.files.plain.text import read_text

_LONGEST_FILE = 1_000_000  # characters
_MAX_KEY_PARTS = 16  # tomllib's time and memory grow with the square of their number
_LONGEST_WORD = 100  # characters of a number or a bare key; Python will not read endless integers
_DEEPEST_NESTING = 16
_STRING_OR_COMMENT = re.compile(
    r"""(?s:\"{3}.*?(?:\"{3}|\Z)|'{3}.*?(?:'{3}|\Z))|"(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?|#.*"""
)
# What a line that TOML cannot read may look like, and the remedy for it.
_REMEDIES = {
    r"=\s*[-+−]?\d+\s*[:°d ]\s*\d|=[^\"']*\d\s*°?\s*[NSEW]\s*(#|$)": (
        'write a plain number, or put an angle in quotes, such as "-30:10:12"'
    ),
    r"=\s*[-+]?\d+,\d": "write the number with a decimal point, and with no mark for thousands",
    "\xa0": "type the line's blanks again, since one of them is a no-break space",
    r"[“”„‘’]": "use straight quotes, as a plain text editor types them",
    r"\\": "write paths with / in place of \\",
}
_GENERAL_REMEDY = "write key = value, with a decimal point in numbers and text in quotes"


def read_toml(path: Path, latest_version: int) -> dict[str, Any]:
    """Return the document, with its keys in lower case and without its `format_version`.

    Raises InputError, also for a version above `latest_version`.
    """
    text = read_text(path)
    _check_limits(text, path)
    try:
        document = _lower_keys(tomllib.loads(text), path)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}; {_remedy(text, error)}") from error
    version = document.pop("format_version", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: format_version is {quoted(version)}; write a whole number")
    if version > latest_version:
        raise InputError(
            f"{path}: format_version is {quoted(version)}, and this massgui reads up to "
            f"{latest_version}; upgrade massgui"
        )
    return document


def _check_limits(text: str, path: Path) -> None:
    """Raise InputError for a text that would take tomllib too much time or memory."""
    if len(text) > _LONGEST_FILE:
        raise InputError(f"{path}: over 1 MB is too large for a TOML file; check the name")
    # Strings and comments may hold anything. Only their line ends are kept.
    bare = _STRING_OR_COMMENT.sub(lambda match: re.sub(r"[^\n]", "", match[0]), text)
    depth = 0
    for line_number, line in enumerate(bare.split("\n"), 1):
        place = f"{path}, line {line_number}"
        if any(part.count(".") >= _MAX_KEY_PARTS for part in re.split("[,=]", line)):
            raise InputError(f"{place}: a key has over {_MAX_KEY_PARTS} parts; shorten it")
        if any(len(word) > _LONGEST_WORD for word in re.findall(r"\w+", line)):
            raise InputError(
                f"{place}: a number or a key has over {_LONGEST_WORD} characters; shorten it"
            )
        for bracket in re.findall(r"[][{}]", line):
            depth += 1 if bracket in "[{" else -1
            if depth > _DEEPEST_NESTING:
                raise InputError(f"{place}: over {_DEEPEST_NESTING} brackets are open; close them")


def _remedy(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Return what to do about the line that the error names."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1][:200] if place else ""
    for pattern, remedy in _REMEDIES.items():
        if re.search(pattern, line):
            return remedy
    return _GENERAL_REMEDY


def _lower_keys(table: dict[str, Any], path: Path) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise InputError(f"{path}: {quoted(key)} is given twice; remove one")
        lowered[key.lower()] = _lower_keys(value, path) if isinstance(value, dict) else value
    return lowered
