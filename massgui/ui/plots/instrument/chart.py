"""A detector test's measurements, for the four channels."""

import numpy as np

from massgui.observing.events import Chart
from massgui.ui.plots.base import DASHED, Plot
from massgui.ui.plots.night.counts import channel_colour
from massgui.ui.plots.scales import finite_range, set_points
from restoration.channels import CHANNELS

_SYMBOLS = {"o": "●", "s": "■", "t1": "▲", "d": "◆"}  # they tell the channels apart in red too


class ChartPlot(Plot):
    def __init__(self) -> None:
        super().__init__("")
        self.lines = [self.add_line(channel_colour(i)) for i in range(4)]
        self.points = [self.add_points(channel_colour(i), x, 8) for i, x in enumerate(_SYMBOLS)]
        self.marker = self.add_rule(90, lambda theme: theme.text)

    def show_chart(self, chart: Chart) -> None:
        places = np.broadcast_to(chart.x.reshape(len(chart.y), -1), chart.y.shape)
        for line, points, x, y in zip(self.lines, self.points, places.T, chart.y.T, strict=True):
            line.setData(x, y)
            set_points(points, x, y)
        self.marker.setVisible(chart.marker_x is not None)
        self.marker.setValue(chart.marker_x or 0)
        key = [(CHANNELS[i], mark, channel_colour(i)) for i, mark in enumerate(_SYMBOLS.values())]
        if chart.marker_x is None:
            self.set_caption(chart.y_label, key)
        else:
            self.set_caption(chart.y_label, [*key, ("in use", DASHED, lambda theme: theme.text)])
        self.set_label("bottom", chart.x_label)
        low, high = finite_range(chart.y, (0, 1))
        self.setXRange(*finite_range(places, (0, 1)), padding=0.04)
        self.setYRange(0 if chart.from_zero else low, high, padding=0.06)
