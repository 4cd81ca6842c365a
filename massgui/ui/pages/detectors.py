"""The detector tests, each with its plots and its verdict."""

from collections.abc import Callable

from PySide6.QtWidgets import QListWidget

from massgui.files.instrument.model import Changes
from massgui.observing.commands import RunDetectorTest
from massgui.observing.detector_tests import DETECTOR_TESTS
from massgui.observing.events import DetectorOutcome, Event
from massgui.observing.status import LinkState, Status
from massgui.ui.commands import Commands
from massgui.ui.desk import Desk
from massgui.ui.pages.page import Page
from massgui.ui.plots.instrument.chart import ChartPlot
from massgui.ui.theme import set_role
from massgui.ui.widgets.parts import STRETCH, button, column, holding, label, row
from massgui.ui.widgets.status_line import age_text

_TESTS = list(DETECTOR_TESTS.values())
_HOW = (
    "All but the last need darkness: close the dome, or put the viewer mirror in. "
    "By day, choose Observe > Dome is closed. Stop ends a test."
)


class DetectorsPage(Page):
    title = "Detector tests"

    def __init__(self, desk: Desk, commands: Commands, store: Callable[[Changes], None]) -> None:
        super().__init__(desk)
        self._commands, self._store = commands, store
        self._reports: dict[str, DetectorOutcome] = {}
        self._emulated = False
        self.tests = QListWidget()
        self.tests.setSpacing(5)
        self.tests.addItems([test.name for test in _TESTS])
        self.purpose, self.verdict = label(wrap=True), label(scale=1.6, wrap=True)
        self.findings = label(scale=1.1, wrap=True)
        self.run_button = button("Run this test", "It switches the high voltage on", self._run)
        self.store_button = button(
            "Store the measured values", "Apply them, and save them with the instrument", self._keep
        )
        self.obstacle = label(role="muted")
        self.charts = [ChartPlot(), ChartPlot()]
        left = holding(column(self.tests, label(_HOW, "muted", wrap=True)))
        left.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 38)
        right = column(
            self.purpose,
            row(self.run_button, self.store_button, self.obstacle, STRETCH),
            self.verdict,
            self.findings,
            holding(row(*self.charts)),
            spacing=8,
        )
        right.setStretch(4, 1)
        self.fill(row(left, right, spacing=14))
        self.tests.currentRowChanged.connect(self._show)
        self.tests.setCurrentRow(0)

    def take(self, event: Event) -> None:
        if isinstance(event, DetectorOutcome):
            self._reports[event.name] = event
            if item := self.tests.item([x.name for x in _TESTS].index(event.name)):
                item.setText(f"{event.name}  {'✗' if event.faults else '✓'}")
            self._show()
        elif isinstance(event, Status):
            emulated = event.emulated and event.link is not LinkState.DISCONNECTED
            if emulated != self._emulated:  # the emulator's values are not for a real unit
                self._emulated = emulated
                self._forget_reports()
            free = self._commands.start.isEnabled()
            remedy = f"{event.task.label}: press Stop to end it" if event.task else "Connect first"
            self.run_button.setEnabled(free)
            self.obstacle.setText("" if free else remedy)

    def _forget_reports(self) -> None:
        self._reports.clear()
        for index, test in enumerate(_TESTS):
            self.tests.item(index).setText(test.name)
        self._show()

    def _report(self) -> DetectorOutcome | None:
        return self._reports.get(_TESTS[self.tests.currentRow()].name)

    def _show(self) -> None:
        test, report = _TESTS[self.tests.currentRow()], self._report()
        self.purpose.setText(f"{test.purpose} It takes about {age_text(test.counting_s)}.")
        self.verdict.setText(report.verdict if report else "Not run yet")
        set_role(self.verdict, "muted" if not report else "bad" if report.faults else "good")
        self.findings.setText("\n".join(report.findings) if report else "")
        self.store_button.setEnabled(bool(report and report.measured))
        charts = report.charts if report else ()
        for index, plot in enumerate(self.charts):
            plot.setVisible(index < len(charts))
            if index < len(charts):
                plot.show_chart(charts[index])

    def _run(self) -> None:
        self._commands.begin(RunDetectorTest(list(DETECTOR_TESTS)[self.tests.currentRow()]))

    def _keep(self) -> None:
        if report := self._report():
            self._store(report.measured)
            self.store_button.setEnabled(False)
