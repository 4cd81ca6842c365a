"""The detector tests, each with its plots and its verdict."""

from collections.abc import Callable

from PySide6.QtWidgets import QListWidget

from massgui.models.instrument import Changes
from massgui.observing.commands import RunDetectorTest
from massgui.observing.detector_tests import DETECTOR_TESTS, DetectorTest
from massgui.observing.events import DetectorOutcome, Event
from massgui.observing.status import LinkState, Status
from massgui.ui.actions import EngineActions
from massgui.ui.context import AppContext
from massgui.ui.pages.page import Page
from massgui.ui.plots.instrument.chart import ChartPlot
from massgui.ui.theme import set_role
from massgui.ui.widgets.parts import STRETCH, button, column, holding, label, named, row
from massgui.ui.widgets.status_line import age_text

_TESTS = list(DETECTOR_TESTS.values())
_HOW = (
    "All but the last need darkness: close the dome, or put the viewer mirror in. "
    "By day, choose Observe > Dome is closed. Stop ends a test."
)


class DetectorsPage(Page):
    title = "Detector tests"
    manual = "setup.md#detector-tests"

    def __init__(
        self, context: AppContext, actions: EngineActions, store: Callable[[Changes], None]
    ) -> None:
        super().__init__(context)
        self._actions, self._store = actions, store
        self._reports: dict[str, DetectorOutcome] = {}
        self._emulated = False
        self._running: DetectorTest | None = None
        self.tests = named(QListWidget(), "Detector tests")
        self.tests.setSpacing(5)
        self.tests.addItems([test.name for test in _TESTS])
        self.purpose, self.verdict = label(wrap=True), label(scale=1.6, wrap=True)
        self.findings = label(scale=1.1, wrap=True)
        self.run_button = button("Run this test", "It switches the high voltage on", self._run)
        self.store_button = button(
            "Store the measured values", "Apply them, and save them with the instrument", self._keep
        )
        self.obstacle = label(role="muted")
        self.charts = [named(ChartPlot(), f"Plot {number} of the test") for number in (1, 2)]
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
        self.set_content(row(left, right, spacing=14))
        self.tests.currentRowChanged.connect(self._show)
        self.tests.setCurrentRow(0)

    def handle_event(self, event: Event) -> None:
        if isinstance(event, DetectorOutcome):
            self._reports[event.name] = event
            self._show()
        elif isinstance(event, Status):
            emulated = event.emulated and event.link is not LinkState.DISCONNECTED
            if emulated != self._emulated:  # the emulator's values are not for a real unit
                self._emulated = emulated
                self._reports.clear()
                self._show()
            task = event.task
            running = DETECTOR_TESTS[task.key] if isinstance(task, RunDetectorTest) else None
            if running is not self._running:
                self._running = running
                self._show()
            free = self._actions.start.isEnabled()
            self.run_button.setEnabled(free)
            self.obstacle.setText("" if free else _obstacle(event))

    def _report(self) -> DetectorOutcome | None:
        """Return the outcome of the selected test, unless that test is running again."""
        test = _TESTS[self.tests.currentRow()]
        return None if test is self._running else self._reports.get(test.name)

    def _title(self, test: DetectorTest) -> str:
        if test is self._running:
            return f"{test.name}  …"
        if report := self._reports.get(test.name):
            return f"{test.name}  {'✗' if report.faults else '✓'}"
        return test.name

    def _show(self) -> None:
        for line, listed in enumerate(_TESTS):
            self.tests.item(line).setText(self._title(listed))
        test, report = _TESTS[self.tests.currentRow()], self._report()
        self.purpose.setText(f"{test.purpose} It takes about {age_text(test.counting_s)}.")
        if report:
            self.verdict.setText(report.verdict)
            set_role(self.verdict, "bad" if report.faults else "good")
        else:
            self.verdict.setText("Running…" if test is self._running else "Not run yet")
            set_role(self.verdict, "muted")
        self.findings.setText("\n".join(report.findings) if report else "")
        self.store_button.setEnabled(bool(report and report.measured))
        charts = report.charts if report else ()
        for index, plot in enumerate(self.charts):
            plot.setVisible(index < len(charts))
            if index < len(charts):
                plot.show_chart(charts[index])

    def _run(self) -> None:
        self._actions.begin(RunDetectorTest(list(DETECTOR_TESTS)[self.tests.currentRow()]))

    def _keep(self) -> None:
        if report := self._report():
            self._store(report.measured)
            self.store_button.setEnabled(False)


def _obstacle(status: Status) -> str:
    """Return why no test can begin now."""
    if status.task:
        return f"{status.task.label}: press Stop to end it"
    return "The link is lost" if status.link is LinkState.LOST else "Connect first"
