"""The detector tests' history: a file in the data folder, with a line of JSON for each test."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from massgui.errors import InputError, file_error
from massgui.files.night import EMULATED_FOLDER
from massgui.files.plain.text import Warn, read_text
from massgui.sky.times import iso

FORMAT_VERSION = 1
FILE_NAME = "detector-tests.jsonl"


@dataclass(frozen=True)
class PastTest:
    """What one run of a detector test found."""

    time_s: float
    name: str
    faults: tuple[str, ...] = ()  # empty if it passed
    findings: tuple[str, ...] = ()
    measured: Mapping[str, Any] = field(default_factory=dict)  # by the settings' names
    emulated: bool = False

    @property
    def verdict(self) -> str:
        return f"Failed: {'; '.join(self.faults)}" if self.faults else "Passed"


def history_path(data_dir: Path, emulated: bool) -> Path:
    """Return where the history is kept. The emulator's lies with the emulated nights."""
    folder = data_dir / EMULATED_FOLDER if emulated else data_dir
    return folder / FILE_NAME


def append_test(data_dir: Path, test: PastTest) -> None:
    """Add a test to the history in this data folder. Raises InputError."""
    entry = {
        "format_version": FORMAT_VERSION,
        "time_utc": iso(test.time_s),
        "name": test.name,
        "faults": test.faults,
        "findings": test.findings,
        "measured": dict(test.measured),
        "emulated": test.emulated,
    }
    line = json.dumps(entry).encode() + b"\n"
    path = history_path(data_dir, test.emulated)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a+b") as file:
            file.seek(max(file.tell() - 1, 0))
            if file.read(1) not in (b"", b"\n"):  # a power cut has torn the last line
                line = b"\n" + line
            file.write(line)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise file_error(path, error) from error


def read_history(path: Path, warn: Warn) -> list[PastTest]:
    """Return the file's tests, the oldest first. A damaged line gets a warning and is skipped.

    Raises InputError if the file cannot be read, or if a later massgui wrote it.
    """
    tests = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not line.strip():
            continue
        try:
            entry = json.loads(line)
            if entry["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path}: a later massgui wrote this; upgrade massgui")
            tests.append(_past_test(entry))
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
            warn(f"{path}, line {number}: this is not a detector test; the line is skipped")
    return sorted(tests, key=lambda test: test.time_s)


def _past_test(entry: dict[str, Any]) -> PastTest:
    time = datetime.fromisoformat(entry["time_utc"])
    if time.tzinfo is None:
        raise ValueError("the time has no zone")
    return PastTest(
        time_s=time.timestamp(),
        name=str(entry["name"]),
        faults=_texts(entry["faults"]),
        findings=_texts(entry["findings"]),
        measured={name: _numbers(value) for name, value in entry["measured"].items()},
        emulated=bool(entry["emulated"]),
    )


def _texts(value: object) -> tuple[str, ...]:
    if not isinstance(value, list):
        raise TypeError("a list is expected")
    return tuple(map(str, value))


def _numbers(value: Any) -> float | tuple[float, ...]:
    if isinstance(value, list):
        return tuple(map(_finite, value))
    return _finite(value)


def _finite(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError("a finite number is expected")
    return float(value)
