"""What the form's values would do, worked out beside the window as they are typed."""

from concurrent.futures import Future

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDoubleSpinBox, QGridLayout, QWidget

from massgui.models.instrument import Instrument
from massgui.pipeline.studies.design import Design, examine
from massgui.ui.plots.instrument.design import ForecastPlot, WeightsPlot
from massgui.ui.plots.instrument.response import ResponsePlot
from massgui.ui.plots.instrument.rings import RingsPlot
from massgui.ui.widgets.parts import STRETCH, label, named, row
from massgui.ui.worker import Worker


class Preview(QWidget):
    """The apertures, the weights, the response of the grid, and its noise and resolution."""

    examined = Signal(object)  # the Design that is now drawn

    def __init__(self) -> None:
        super().__init__()
        self.worker = Worker(self)
        self._instrument: Instrument | None = None
        self.segmentator = RingsPlot("Segmentator (mm)")
        self.pupil = RingsPlot("Pupil (cm)")
        self.weights = WeightsPlot()
        self.response = ResponsePlot()
        self.noise = ForecastPlot("Noise of J in one accumulation (10⁻¹⁴ m^(1/3))")
        self.resolution = ForecastPlot("Resolution: spread of a thin layer (octaves)")
        self.magnitude = QDoubleSpinBox(
            minimum=-1.5, maximum=6, singleStep=0.5, decimals=1, value=2
        )
        named(self.magnitude, "Magnitude of the star")
        self.magnitude.valueChanged.connect(lambda: self.show_instrument(self._instrument))
        self._basis = label(role="muted")
        self._lay_out()

    def _lay_out(self) -> None:
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        grid.addWidget(self.segmentator, 0, 0)
        grid.addWidget(self.pupil, 0, 1)
        grid.addWidget(self.weights, 0, 2, 1, 2)
        grid.addWidget(self.response, 1, 0, 1, 4)
        grid.addLayout(
            row(label("For a star of magnitude"), self.magnitude, self._basis, STRETCH), 2, 0, 1, 4
        )
        grid.addWidget(self.noise, 3, 0, 1, 2)
        grid.addWidget(self.resolution, 3, 2, 1, 2)
        for line, share in enumerate((13, 11, 0, 9)):
            grid.setRowStretch(line, share)
        for place in range(4):
            grid.setColumnStretch(place, 1)

    def show_instrument(self, instrument: Instrument | None) -> None:
        """Draw this instrument. None, while the form is wrong, leaves the plots as they are."""
        self._instrument = instrument
        magnitude = self.magnitude.value()
        if instrument is None:
            self.worker.cancel()
            return
        self.segmentator.show_rings(instrument.inner_mm, instrument.outer_mm)
        pupil = instrument.apertures
        self.pupil.show_rings([100 * m for m in pupil.inner_m], [100 * m for m in pupil.outer_m])
        self.worker.start(lambda _: examine(instrument, magnitude), self._draw)

    def _draw(self, examined: Future[Design]) -> None:
        design = examined.result()
        self.weights.show_design(design)
        self.response.show_design(design)
        self.noise.show_values(design, design.forecast.errors / 1e-14)
        self.resolution.show_values(design, design.forecast.spreads_octaves)
        method = design.forecast_method.upper()
        self._basis.setText(f"at the zenith, in typical steady turbulence, with {method}")
        self.examined.emit(design)
