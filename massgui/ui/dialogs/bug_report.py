"""Saving a bug report from the window."""

from concurrent.futures import Future
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from massgui.diagnostics.bug_report import save_bug_report, suggested_name
from massgui.diagnostics.trace import Trace
from massgui.errors import describe
from massgui.files.settings import Settings
from massgui.ui.widgets.file_chooser import choose_path
from massgui.ui.widgets.parts import STRETCH, button, column, named, row
from massgui.ui.worker import Worker


def ask_to_save_bug_report(
    parent: QWidget, settings: Settings, trace: Trace, findings: str = ""
) -> None:
    """Ask for a file's name, save the report there, and show what is in it."""
    start = str(Path.home() / suggested_name())
    if path := choose_path(parent, "save", "Save a bug report", start, "Zip files (*.zip)"):
        BugReportDialog(parent, path, settings, trace, findings).open()


class BugReportDialog(QDialog):
    """A dialog that saves the report in another thread, and then lists its contents."""

    def __init__(
        self, parent: QWidget, path: Path, settings: Settings, trace: Trace, findings: str
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Bug report")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._path = path
        self.contents = named(QPlainTextEdit(f"Saving {path}…"), "Contents of the bug report")
        self.contents.setReadOnly(True)
        self.contents.setTabChangesFocus(True)
        layout = column(self.contents, row(STRETCH, button("Close", "", self.accept)))
        layout.setContentsMargins(16, 12, 16, 14)
        self.setLayout(layout)
        self.resize(720, 380)
        worker = Worker(self)
        self.finished.connect(worker.close)
        worker.start(
            lambda _: save_bug_report(path, settings, trace.path or trace.recent_text(), findings),
            self._show,
        )

    def _show(self, answer: Future[list[str]]) -> None:
        if error := answer.exception():
            self.contents.setPlainText(f"Nothing was saved. {describe(error)}.")
        else:
            *members, advice = answer.result()
            paragraphs = f"Saved {self._path}.", "\n".join(members), advice
            self.contents.setPlainText("\n\n".join(paragraphs))
