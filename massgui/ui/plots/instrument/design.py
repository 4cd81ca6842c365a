"""The plots of a design, against height: weights, and the noise and resolution to expect."""

from typing import Any

import numpy as np

from massgui.pipeline.studies.design import Design
from massgui.ui.plots.base import DASH_DOT, DASHED, DOTTED, SOLID, Plot, channel_colour
from massgui.ui.plots.end_labels import EndLabels
from massgui.ui.plots.scales import HEIGHT_TICKS, decade_ticks, finite_range, log10, set_points
from restoration import INDEX_NAMES
from restoration.channels import FIRST, SECOND, Array

_STYLES = (SOLID, DOTTED, DASHED, DASH_DOT)  # by how far apart an index's apertures are


class HeightPlot(Plot):
    """A plot whose horizontal axis is the logarithm of the height."""

    def __init__(self, caption: str) -> None:
        super().__init__(caption, bottom="Height (km)")
        self.set_ticks("bottom", HEIGHT_TICKS)
        self.getAxis("left").setWidth(40)

    def span(self, design: Design) -> Array:
        """Make the axis span the design's heights, and return them as log10 of km."""
        places = np.log10(design.heights_m / 1e3)
        self.setXRange(places[0], places[-1], padding=0)
        return places


class WeightsPlot(HeightPlot):
    """The weighting function of each of the ten indices."""

    def __init__(self) -> None:
        super().__init__("Weighting functions Q (m^(-1/3))")
        self.set_ticks("left", decade_ticks(5, 14))
        self.curves = [
            self.add_line(channel_colour(i), _STYLES[j - i])
            for i, j in zip(FIRST.tolist(), SECOND.tolist(), strict=True)
        ]
        self.set_right_margin(30)
        self._names = EndLabels(self, INDEX_NAMES, [channel_colour(i) for i in FIRST.tolist()])

    def show_design(self, design: Design) -> None:
        places = self.span(design)
        logs = log10(design.weights)
        for curve, values in zip(self.curves, logs, strict=True):
            curve.setData(places, values)
        self.setYRange(*finite_range(logs, (8, 12)), padding=0.03)
        self._names.place(logs[:, -1])


class ForecastPlot(HeightPlot):
    """A plot of one expected value, such as the noise, for each node of the grid."""

    def __init__(self, caption: str) -> None:
        super().__init__(caption)
        self.line = self.add_line(lambda theme: theme.accent)
        self.points = self.add_points(lambda theme: theme.accent)

    def show_values(self, design: Design, values: Any) -> None:
        self.span(design)
        places = np.log10(design.instrument.grid_km)
        self.line.setData(places, values)
        set_points(self.points, places, values)
        self.set_linear_range("left", 1.12 * finite_range(values, (0, 1))[1])
