"""One zip file with all that is needed to understand a fault. Nothing is sent anywhere."""

import io
import os
import platform
import re
import time
import zipfile
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from massgui import __version__
from massgui.diagnostics.trace import MAX_FILE_BYTES, earlier_part
from massgui.errors import InputError, file_error, one_line
from massgui.files.command_table import EMULATOR
from massgui.files.instrument.reading import PRESETS
from massgui.files.plain.atomic import write_bytes
from massgui.files.settings import Settings, settings_path
from massgui.sky.times import utc

_MAX_TEXT_BYTES = 2_000_000
_PRIVACY = (
    "Nothing has been sent anywhere. The report may show your site, the names of your files and "
    "network addresses, so look through it before you pass it on."
)


class _Member(NamedTuple):
    """One file of the zip archive."""

    name: str
    what: str
    data: bytes | None  # None if it is left out, and `what` says why


def suggested_name() -> str:
    return f"massgui-bug-report-{utc(time.time()):%Y%m%d-%H%M%S}.zip"


def save_bug_report(
    path: Path, settings: Settings, trace: Path | str, findings: str = ""
) -> list[str]:
    """Save the report, and return lines that say what is in it. Raises InputError.

    `settings` name the table, the instrument and the data folder. `trace` is a trace's file, or
    its text. What cannot be read is left out, since a report is wanted most when things fail.
    """
    if path.suffix.lower() != ".zip":
        raise InputError(f"{path}: a bug report is a zip file; end its name with .zip")
    members = [
        _Member(
            name="versions.txt",
            what="the versions of massgui, its libraries and the system",
            data=_versions(),
        ),
        _file("settings.toml", "the window's settings", settings_path()),
        _named_file("commands.toml", "the command table", settings.commands, (EMULATOR,)),
        _named_file("instrument.toml", "the instrument", settings.instrument, tuple(PRESETS)),
        _latest_log(Path(settings.data_dir)),
        *_trace(trace),
    ]
    if findings:
        members.append(
            _Member(name="check.txt", what="what the check found", data=findings.encode())
        )
    lines = [one_line(f"{x.name}: {x.what}") for x in members if x.data is not None]
    lines += [one_line(f"Left out: {x.what}") for x in members if x.data is None]
    lines.append(_PRIVACY)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("contents.txt", "\n".join(lines) + "\n")
        for member in members:
            if member.data is not None:
                archive.writestr(member.name, member.data)
    write_bytes(path, content.getvalue())
    return lines


def _versions() -> bytes:
    lines = [f"massgui {__version__}", f"Python {platform.python_version()}", platform.platform()]
    with suppress(metadata.PackageNotFoundError):
        names = {re.split(r"[^\w.-]", x)[0] for x in metadata.requires("massgui") or []}
        for name in sorted(names - {"massgui"}, key=str.lower):
            with suppress(metadata.PackageNotFoundError):
                lines.append(f"{name} {metadata.version(name)}")
    return "".join(f"{line}\n" for line in lines).encode()


def _file(name: str, what: str, path: Path, max_bytes: int = _MAX_TEXT_BYTES) -> _Member:
    """Read a file or, if it is long, its end."""
    try:
        if not path.is_file():  # to open a pipe would wait for ever
            return _Member(name=name, what=f"{what}, since there is no file {path}", data=None)
        with path.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - max_bytes, 0))
            part = "from the end of" if size > max_bytes else "from"
            return _Member(name=name, what=f"{what}, {part} {path}", data=file.read(max_bytes))
    except OSError as error:
        return _Member(name=name, what=f"{what} ({file_error(path, error)})", data=None)


def _named_file(name: str, what: str, source: str, built_in: tuple[str, ...]) -> _Member:
    if not source:
        return _Member(name=name, what=f"{what}, since none is named", data=None)
    if source in built_in:
        return _Member(name=name, what=f"{what}, which is the built-in {source}", data=None)
    return _file(name, what, Path(source))


def _latest_log(data_dir: Path) -> _Member:
    written_s = {}
    with suppress(OSError):
        for log in (*data_dir.glob("*/night.log"), *data_dir.glob("*/*/night.log")):
            written_s[log] = log.stat().st_mtime
    if not written_s:
        return _Member(name="night.log", what=f"the log, since {data_dir} has no night", data=None)
    return _file("night.log", "the latest night's log", max(written_s, key=written_s.__getitem__))


def _trace(trace: Path | str) -> list[_Member]:
    if not trace:
        return [
            _Member(
                name="trace.txt", what="the trace of the link, since none was recorded", data=None
            )
        ]
    if isinstance(trace, str):
        return [
            _Member(name="trace.txt", what="the latest frames on the link", data=trace.encode())
        ]
    members = [_file("trace.txt", "the trace of the link", trace, MAX_FILE_BYTES)]
    if (earlier := earlier_part(trace)).is_file():
        members.append(_file("trace.txt.1", "its earlier part", earlier, MAX_FILE_BYTES))
    return members
