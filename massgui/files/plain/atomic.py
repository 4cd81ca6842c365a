"""Replacing a file so that a reader, or a crash, finds either the old one or the new one."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from massgui.errors import InputError, file_error
from massgui.files.plain.paths import is_file

_OBSERVATION_SUFFIXES = (".stm", ".npy", ".gz", ".mass", ".dat", ".ser", ".fits")


def check_output(path: Path, inputs: Sequence[Path] = ()) -> None:
    """Raise InputError if writing here would destroy an input or an observation."""
    if not is_file(path):
        return
    is_input = any(other.exists() and path.samefile(other) for other in inputs)
    if is_input or path.suffix.lower() in _OBSERVATION_SUFFIXES:
        raise InputError(f"{path}: this would overwrite observed data; choose another name")


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """Open a file to write, which takes the place of `path` only if all goes well."""
    try:
        if path.exists() and not path.is_file():  # a device or a pipe must stay what it is
            with path.open("w", encoding="utf-8", newline="") as file:
                yield file
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.part")
        try:
            with draft.open("w", encoding="utf-8", newline="") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise file_error(path, error) from error


def write_text(path: Path, text: str) -> None:
    """Replace the file with this text, whole or not at all. Raises InputError."""
    with replacing(path) as file:
        file.write(text)


def write_bytes(path: Path, data: bytes) -> None:
    """Replace the file with these bytes, whole or not at all. Raises InputError."""
    with replacing(path) as file:
        file.buffer.write(data)
