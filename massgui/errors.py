"""Errors that the user can mend. Each is one line: the place, the cause and the remedy."""

import errno
from pathlib import Path

from device.errors import DeviceError


class InputError(Exception):
    """A file, an option or a value that the user has given cannot be used."""


_REMEDIES = {
    errno.ENOENT: "there is no such file or folder; check the name",
    errno.EISDIR: "this is a folder; name a file",
    errno.ENOTDIR: "part of this path is a file, not a folder; check the name",
    errno.EEXIST: "a file of this name is in the way; choose another name",
    errno.EACCES: "permission denied; change its permissions, or close the program that holds it",
    errno.EROFS: "the disk is read-only; choose another folder",
    errno.ENOSPC: "the disk is full; make room on it",
    errno.EDQUOT: "your quota on this disk is used up; make room on it",
}


def file_error(path: Path | str, error: OSError) -> InputError:
    """Return the system's error about a file as an InputError that names the remedy."""
    remedy = _REMEDIES.get(error.errno or 0, f"{error.strerror or error}; check the file")
    return InputError(f"{path}: {remedy}")


def one_line(text: str) -> str:
    """Return the text with a blank in place of each line break and control character."""
    return "".join(c if c.isprintable() else " " for c in text)


def quoted(value: object) -> str:
    """Return a user's value in quotes for a message, shortened if it is long."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:50]}…"


def describe(error: BaseException) -> str:
    """Return any exception as one line for the user."""
    if isinstance(error, InputError | DeviceError):
        return one_line(str(error))
    if isinstance(error, OSError) and error.filename:
        return one_line(str(file_error(error.filename, error)))
    return one_line(f"a fault in massgui ({type(error).__name__}: {error}); please report it")
