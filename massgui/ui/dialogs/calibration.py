"""What a night says of the detectors' constants, offered to the observer."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QDialog, QGridLayout, QWidget

from massgui.errors import InputError, describe
from massgui.files.instrument.model import Changes
from massgui.pipeline.processes import in_another_process
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.studies.calibration import advised_changes, calibration_lines, calibration_of
from massgui.ui.widgets.parts import STRETCH, button, column, label, row
from massgui.ui.worker import Worker
from restoration.calibration import Calibration

_NAMES = {"non_poisson": "Non-Poisson factor", "scatter": "Scattered light"}
_BLIND = (
    "The magnification cannot be told from the data, nor light that is scattered alike in all "
    "four channels."
)


class CalibrationDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        paths: Sequence[Path],
        reduction: Reduction,
        offer: Callable[[Changes], object],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Calibration")
        self.setMinimumWidth(520)
        self._changes: Changes = {}
        self.verdict, self._grid = label("Fitting the night's residuals…", wrap=True), QGridLayout()
        self.take = button(
            "Put into the form", "On the Instrument page; Apply uses it", self.accept
        )
        self.take.setEnabled(False)
        buttons = row(STRETCH, self.take, button("Close", "Nothing changes", self.reject))
        layout = column(self.verdict, self._grid, label(_BLIND, "muted", wrap=True), buttons)
        layout.setContentsMargins(16, 14, 16, 14)
        layout.setSpacing(10)
        self.setLayout(layout)
        self.worker = Worker(self)
        self.worker.start(
            partial(in_another_process, partial(calibration_of, paths, reduction)), self._show
        )
        self.accepted.connect(lambda: offer(self._changes))
        self.finished.connect(self.worker.close)
        self.finished.connect(self.deleteLater)

    def _show(self, future: Future[Calibration]) -> None:
        try:
            calibration = future.result()
        except InputError as error:
            self.verdict.setText(describe(error))
            return
        self._changes = advised_changes(calibration)
        self.take.setEnabled(bool(self._changes))
        verdict = "call for other values" if self._changes else "do not call for other values"
        self.verdict.setText(f"{calibration.accumulations} accumulations {verdict}.")
        for place, text in enumerate(("", "In use", "Found", "Advice")):
            self._grid.addWidget(label(text, "muted"), 0, place)
        for line, values in enumerate(calibration_lines(calibration), 1):
            setting, channel, in_use, found, spread, advised = values
            advice = "keep" if advised == in_use else f"{advised:g}"
            cells = f"{_NAMES[setting]} {channel}", f"{in_use:g}", f"{found:.3f} ± {spread:.3f}"
            for place, text in enumerate((*cells, advice)):
                self._grid.addWidget(
                    label(text, "" if advice == "keep" else "warning"), line, place
                )
