"""A detector test's measurements, for the four channels."""

import numpy as np

from massgui.observing.events import Chart
from massgui.ui.plots.base import CHANNEL_SYMBOLS, DASHED, Plot, channel_colour, channel_key
from massgui.ui.plots.scales import finite_range, set_points


class ChartPlot(Plot):
    """One chart of a detector test, with a curve for each channel."""

    def __init__(self) -> None:
        super().__init__("")
        self.lines = [self.add_line(channel_colour(i)) for i in range(4)]
        self.points = [
            self.add_points(channel_colour(i), x, 8) for i, x in enumerate(CHANNEL_SYMBOLS)
        ]
        self.marker = self.add_rule(90, lambda theme: theme.text)

    def show_chart(self, chart: Chart) -> None:
        places = np.broadcast_to(chart.x.reshape(len(chart.y), -1), chart.y.shape)
        for line, points, x, y in zip(self.lines, self.points, places.T, chart.y.T, strict=True):
            line.setData(x, y)
            set_points(points, x, y)
        self.marker.setVisible(chart.marker_x is not None)
        self.marker.setValue(chart.marker_x or 0)
        key = channel_key()
        if chart.marker_x is not None:
            key.append(("in use", DASHED, lambda theme: theme.text))
        self.set_caption(chart.y_label, key)
        self.set_label("bottom", chart.x_label)
        low, high = finite_range(chart.y, (0, 1))
        self.setXRange(*finite_range(places, (0, 1)), padding=0.04)
        self.setYRange(0 if chart.from_zero else low, high, padding=0.06)
