"""Keeping the published files up to date, without ever holding up the observing.

Nothing calls the publisher: its thread looks at the night by itself. The drawing and the writing
are done in another process, which is ended if it hangs.
"""

import math
import os
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self

from massgui.errors import InputError, describe, file_error
from massgui.files.night_status import empty_row, latest_text, read_troubles
from massgui.files.plain.atomic import write_bytes, write_text
from massgui.files.results import row_values
from massgui.pipeline.processes import AbandonedError, in_another_process
from massgui.ui.publishing.page import PAGE_MARK, PICTURE_NAME, Snapshot, page_html

_POLL_S = 0.5
_INTERVAL_S = 60.0
_LEAST_INTERVAL_S = 10.0  # after the last time, for news that should not wait
_TIMEOUT_S = 120.0
_TIMEOUT_AT_END_S = 20.0


class Publisher:
    """A thread that publishes a snapshot once a minute and at the end. Use it in a `with` block.

    `take_snapshot` and `warn` are called in that thread. A failure that lasts is told only once.
    """

    def __init__(
        self, folder: Path, take_snapshot: Callable[[], Snapshot], warn: Callable[[str], object]
    ) -> None:
        self._folder = folder.absolute()
        self._take_snapshot = take_snapshot
        self._warn = warn
        self._failure = ""
        self._closing = threading.Event()
        self._give_up_s = math.inf
        self._thread = threading.Thread(target=self._run, name="publisher", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._give_up_s = time.monotonic() + _TIMEOUT_AT_END_S
        self._closing.set()
        self._thread.join(_TIMEOUT_AT_END_S + 1)

    def _run(self) -> None:
        published_state = None
        published_s = -math.inf
        while not self._closing.wait(_POLL_S):
            snapshot = self._take_snapshot()
            age_s = time.monotonic() - published_s
            state = (snapshot.conditions, bool(snapshot.results.rows))
            is_due = age_s > (_INTERVAL_S if state == published_state else _LEAST_INTERVAL_S)
            if is_due and not (snapshot.results.restoring and not snapshot.results.rows):
                published_state = state
                published_s = time.monotonic()
                self._publish(snapshot, abandon=self._closing.is_set)
        self._publish(replace(self._take_snapshot(), has_ended=True), abandon=lambda: False)

    def _publish(self, snapshot: Snapshot, abandon: Callable[[], bool]) -> None:
        deadline_s = time.monotonic() + _TIMEOUT_S

        def is_over() -> bool:
            return abandon() or time.monotonic() > min(deadline_s, self._give_up_s)

        failure = ""
        try:
            in_another_process(partial(_write_quietly, self._folder, snapshot), is_over)
        except AbandonedError:
            if abandon():
                return
            failure = f"{self._folder}: writing takes too long; check the disk or the network"
        except RuntimeError:
            failure = "the process that draws the night has died; check that Qt can be started"
        except Exception as error:
            failure = describe(error)
        if failure and failure != self._failure:
            self._warn(f"The published page is not up to date: {failure}")
        self._failure = failure


def write_files(folder: Path, snapshot: Snapshot) -> None:
    """Replace the page, the picture and latest.json in this folder. Raises InputError."""
    page = folder / "index.html"
    latest = folder / "latest.json"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error(folder, error) from error
    _check_is_ours(page, PAGE_MARK)
    if folder.resolve() not in [path.resolve() for path in snapshot.data_folders]:
        _check_is_ours(latest, '"format_version"')
        results = snapshot.results
        row = row_values(results.rows[-1]) if results.rows else empty_row(results.heights_km)
        write_text(latest, latest_text(row, snapshot.conditions, snapshot.now_s))
    has_picture = False
    try:
        if snapshot.results.rows:
            write_bytes(folder / PICTURE_NAME, _picture(snapshot))
            has_picture = True
    finally:  # the figures are worth having without the picture
        write_text(page, page_html(snapshot, has_picture, published_s=time.time()))


def _write_quietly(folder: Path, snapshot: Snapshot) -> None:
    """Run `write_files` in a process of its own, which needs no display and yields to others."""
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    if hasattr(os, "nice"):
        os.nice(10)
    write_files(folder, snapshot)


def _picture(snapshot: Snapshot) -> bytes:
    try:
        from massgui.ui.publishing.picture import night_png
    except ImportError as error:
        raise InputError(f"Qt cannot draw the picture ({error}); install that library") from error
    troubles = read_troubles(snapshot.night_folder) if snapshot.night_folder else []
    return night_png(snapshot.results, troubles)


def _check_is_ours(path: Path, mark: str) -> None:
    if path.is_file() and path.stat().st_size and mark.encode() not in path.read_bytes():
        raise InputError(f"{path}: massgui did not write this file; publish to a folder of its own")
