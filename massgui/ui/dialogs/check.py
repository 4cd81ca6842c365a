"""The check of a unit and its command table, step by step."""

from concurrent.futures import Future
from contextlib import closing
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from device.mass.check.steps import StepOutcome
from massgui.diagnostics import check
from massgui.diagnostics.trace import Trace
from massgui.errors import describe
from massgui.files.settings import Settings
from massgui.ui.dialogs.bug_report import ask_to_save_bug_report
from massgui.ui.theme import set_role
from massgui.ui.widgets.parts import STRETCH, button, column, label, named, row
from massgui.ui.worker import Worker


class CheckDialog(QDialog):
    """A dialog that checks the unit.

    The command table is read anew for each run, so that it can be corrected meanwhile.
    """

    _step_done = Signal(object)

    def __init__(self, parent: QWidget, settings: Settings, trace: Trace) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Check the unit on {settings.port}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._settings = settings
        self._trace = trace
        self._worker = Worker(self)
        self._modules_answer = False
        self._closing = False
        self.outcomes: list[StepOutcome] = []
        self.dome_closed = named(QCheckBox("The &dome is closed and dark"), "The dome is closed")
        self.ask_button = button(
            "Ask the modules", "It only asks, and sets nothing", partial(self._start, False)
        )
        self.try_button = button("Try the settings", check.WHAT_IS_SENT, partial(self._start, True))
        self.table = named(QTableWidget(0, 3), "Findings")
        self.message = label(wrap=True)
        self.message.setMinimumHeight(3 * self.fontMetrics().height())
        self._lay_out()
        self.dome_closed.toggled.connect(self._enable_buttons)
        self._step_done.connect(self._add, Qt.ConnectionType.QueuedConnection)
        self.finished.connect(self._worker.close)
        self._enable_buttons()

    def reject(self) -> None:
        """Close the dialog once the running step has ended. If that step fails, stay to show it."""
        if self._worker.busy:
            self._closing = True
            self._show_message("Ending this step…", "muted")
        else:
            super().reject()

    def _lay_out(self) -> None:
        table = self.table
        table.setHorizontalHeaderLabels(["Step", "Result", "What was found"])
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setTabKeyNavigation(False)
        table.verticalHeader().hide()
        table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        table.horizontalHeader().setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        report = button("Save a bug report…", "With these findings and every frame", self._report)
        layout = column(
            label(check.CLOSE_THE_DOME, wrap=True),
            row(self.dome_closed, STRETCH, self.ask_button, self.try_button),
            table,
            self.message,
            row(report, STRETCH, button("Close", "", self.reject)),
            spacing=8,
        )
        layout.setContentsMargins(16, 12, 16, 14)
        self.setLayout(layout)
        self.resize(860, 660)

    def _enable_buttons(self) -> None:
        ready = self.dome_closed.isChecked() and not self._worker.busy
        self.ask_button.setEnabled(ready)
        self.try_button.setEnabled(ready and self._modules_answer)

    def _start(self, with_settings: bool) -> None:
        self.table.setRowCount(0)
        self.outcomes.clear()
        self._show_message("Checking…", "muted")
        self._worker.start(partial(self._run, with_settings), partial(self._end, with_settings))
        self._enable_buttons()

    def _run(self, with_settings: bool, _outdated: object) -> bool:
        """Return whether all steps passed. This runs in the worker's thread."""
        port = self._settings.port
        commands = self._settings.commands
        with closing(check.open_check(port, commands, self._trace)) as unit:
            for part in (unit.ask, unit.try_settings) if with_settings else (unit.ask,):
                for outcome in part():
                    self._step_done.emit(outcome)
                    if self._closing:
                        return outcome.passed
                if not unit.passed:
                    return False
        return True

    def _add(self, outcome: StepOutcome) -> None:
        text = check.outcome_text(outcome, self._settings.commands)
        self.outcomes.append(outcome)
        line = self.table.rowCount()
        self.table.insertRow(line)
        font = self.table.font()
        font.setBold(not outcome.passed)
        for place, words in enumerate((outcome.step, check.verdict(outcome), text)):
            item = QTableWidgetItem(words)
            item.setFont(font)
            self.table.setItem(line, place, item)
        self.table.scrollToBottom()

    def _end(self, with_settings: bool, answer: Future[bool]) -> None:
        error = answer.exception()
        self._modules_answer = not error and answer.result()
        closing_now = self._closing and self._modules_answer
        self._closing = False
        self._enable_buttons()
        if closing_now:
            self.reject()
        elif error:
            self._show_message(describe(error), "bad")
        elif not answer.result():
            self._show_message(check.FAILED, "bad")
            last_failed = max(n for n, x in enumerate(self.outcomes) if not x.passed)
            self.table.scrollTo(self.table.model().index(last_failed, 0))
        elif with_settings:
            self._show_message(check.PASSED, "good")
        else:
            self._show_message(
                f"The modules answer. {check.WHAT_IS_SENT} Press Try the settings.", ""
            )
            self.try_button.setFocus()

    def _report(self) -> None:
        lines = [check.outcome_line(x, self._settings.commands) for x in self.outcomes]
        ask_to_save_bug_report(self, self._settings, self._trace, "\n".join(lines))

    def _show_message(self, text: str, role: str) -> None:
        self.message.setText(text)
        set_role(self.message, role)
