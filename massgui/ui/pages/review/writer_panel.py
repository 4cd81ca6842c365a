"""Looking in on the massgui that writes a followed night."""

import html
import math
import time
from collections.abc import Sequence
from concurrent.futures import Future
from pathlib import Path

from PySide6.QtCore import Signal

from massgui.files.night_status import WriterStatus, read_troubles, read_writer_status
from massgui.sky.times import stamp
from massgui.ui.plots.night.marks import Mark, MarkKind
from massgui.ui.widgets.remarks import Remarks, link, shortened
from massgui.ui.worker import Worker

_POLL_S = 2.0

StatusAndTroubles = tuple[WriterStatus | None, list[Mark]]


class WriterPanel(Remarks):
    """The conditions of the massgui that writes a followed night.

    The panel also reads the troubles of any night from its log.
    """

    troubles_read = Signal(list)  # of Mark

    def __init__(self) -> None:
        super().__init__("The conditions of the massgui that observes")
        self.status: WriterStatus | None = None
        self._files: Sequence[Path] = ()
        self._following = False
        self._read_at_s = -math.inf
        self._troubles: list[Mark] = []
        self._worker = Worker(self)  # a network folder is slow
        self.hide()

    def watch(self, files: Sequence[Path], following: bool) -> None:
        if (files, following) != (self._files, self._following):
            self._files = files
            self._following = following
            self._show(None, [])
            self._read_files()

    def tick(self) -> None:
        due = time.monotonic() - self._read_at_s > _POLL_S
        if self._following and due and not self._worker.busy:
            self._read_files()

    def stop(self) -> None:
        self._worker.close()

    def _read_files(self) -> None:
        files = self._files
        following = self._following

        def read(_: object) -> StatusAndTroubles:
            troubles = [
                Mark(time_s, MarkKind.TROUBLE, words)
                for folder in {file.parent for file in files}
                for time_s, words in read_troubles(folder)
            ]
            return read_writer_status(files[-1]) if following and files else None, troubles

        def deliver(future: Future[StatusAndTroubles]) -> None:
            self._show(*future.result())

        self._read_at_s = time.monotonic()
        self._worker.start(read, deliver)

    def _show(self, status: WriterStatus | None, troubles: list[Mark]) -> None:
        self.status = status
        self.setVisible(status is not None)
        if status:
            parts = _remarks_on(status)
            self.show_wordings(shortened(parts), in_full="<br>".join(parts))
        if troubles != self._troubles:
            self._troubles = troubles
            self.troubles_read.emit(troubles)


def _remarks_on(status: WriterStatus) -> list[str]:
    if status.is_silent:
        return [
            '<b class="warning">The massgui that observes has been silent since '
            f"{stamp(status.updated_s)} UTC.</b> It has ended, or cannot write to its folder."
        ]
    parts = [
        f'<b class="{"bad" if condition.level == "error" else "warning"}">'
        f"Since {html.escape(condition.since_utc[11:16])} UTC:</b> "
        f"{link(condition.name, condition.text)}"
        for condition in status.conditions
    ]
    return parts or ["The massgui that observes reports no trouble."]
