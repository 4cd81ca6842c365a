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
from massgui.ui.widgets.parts import STRETCH, button, column, container, label, named, row
from massgui.ui.widgets.status_line import age_text

_TESTS = list(DETECTOR_TESTS.values())
_HOW = (
    "All but the last need darkness: close the dome, or put the viewer mirror in. "
    "By day, choose Observe > Dome is closed. Stop ends a test."
)


class DetectorsPage(Page):
    """The list of detector tests, beside the outcome of the selected one."""

    title = "Detector tests"
    manual = "setup.md#detector-tests"

    def __init__(
        self, context: AppContext, actions: EngineActions, store: Callable[[Changes], None]
    ) -> None:
        super().__init__(context)
        self._actions = actions
        self._store = store
        self._outcomes: dict[str, DetectorOutcome] = {}
        self._emulated = False
        self._running: DetectorTest | None = None
        self.tests = named(QListWidget(), "Detector tests")
        self.tests.setSpacing(5)
        self.tests.addItems([test.name for test in _TESTS])
        self.purpose = label(wrap=True)
        self.verdict = label(scale=1.6, wrap=True)
        self.findings = label(scale=1.1, wrap=True)
        self.run_button = button("Run this test", "It switches the high voltage on", self._run)
        self.store_button = button(
            "Store the measured values",
            "Apply them, and save them with the instrument",
            self._store_values,
        )
        self.obstacle = label(role="muted")
        self.charts = [named(ChartPlot(), f"Plot {number} of the test") for number in (1, 2)]
        left = container(column(self.tests, label(_HOW, "muted", wrap=True)))
        left.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 38)
        right = column(
            self.purpose,
            row(self.run_button, self.store_button, self.obstacle, STRETCH),
            self.verdict,
            self.findings,
            container(row(*self.charts)),
            spacing=8,
        )
        right.setStretch(4, 1)
        self.set_content(row(left, right, spacing=14))
        self.tests.currentRowChanged.connect(self._show)
        self.tests.setCurrentRow(0)

    def handle_event(self, event: Event) -> None:
        if isinstance(event, DetectorOutcome):
            self._outcomes[event.name] = event
            self._show()
        elif isinstance(event, Status):
            emulated = event.emulated and event.link is not LinkState.DISCONNECTED
            if emulated != self._emulated:  # the emulator's values are not for a real unit
                self._emulated = emulated
                self._outcomes.clear()
                self._show()
            task = event.task
            running = DETECTOR_TESTS[task.key] if isinstance(task, RunDetectorTest) else None
            if running is not self._running:
                self._running = running
                self._show()
            free = self._actions.start.isEnabled()
            self.run_button.setEnabled(free)
            self.obstacle.setText("" if free else _obstacle(event))

    def _selected_outcome(self) -> DetectorOutcome | None:
        """Return the outcome of the selected test, unless that test is running again."""
        test = _TESTS[self.tests.currentRow()]
        return None if test is self._running else self._outcomes.get(test.name)

    def _title(self, test: DetectorTest) -> str:
        if test is self._running:
            return f"{test.name}  …"
        if outcome := self._outcomes.get(test.name):
            return f"{test.name}  {'✗' if outcome.faults else '✓'}"
        return test.name

    def _show(self) -> None:
        for line, listed in enumerate(_TESTS):
            self.tests.item(line).setText(self._title(listed))
        test = _TESTS[self.tests.currentRow()]
        outcome = self._selected_outcome()
        self.purpose.setText(f"{test.purpose} It takes about {age_text(test.counting_s)}.")
        if outcome:
            self.verdict.setText(outcome.verdict)
            set_role(self.verdict, "bad" if outcome.faults else "good")
        else:
            self.verdict.setText("Running…" if test is self._running else "Not run yet")
            set_role(self.verdict, "muted")
        self.findings.setText("\n".join(outcome.findings) if outcome else "")
        self.store_button.setEnabled(bool(outcome and outcome.measured))
        charts = outcome.charts if outcome else ()
        for index, plot in enumerate(self.charts):
            plot.setVisible(index < len(charts))
            if index < len(charts):
                plot.show_chart(charts[index])

    def _run(self) -> None:
        self._actions.begin(RunDetectorTest(list(DETECTOR_TESTS)[self.tests.currentRow()]))

    def _store_values(self) -> None:
        if outcome := self._selected_outcome():
            self._store(outcome.measured)
            self.store_button.setEnabled(False)


def _obstacle(status: Status) -> str:
    """Return why no test can begin now."""
    if status.task:
        return f"{status.task.label}: press Stop to end it"
    return "The link is lost" if status.link is LinkState.LOST else "Connect first"
