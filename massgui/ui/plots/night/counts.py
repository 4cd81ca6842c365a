"""The latest base time's counts in the four channels."""

import math

import numpy as np

from massgui.observing.events import BaseTime
from massgui.observing.status import SkyBackground
from massgui.ui.plots.base import Plot, channel_colour
from massgui.ui.plots.end_labels import EndLabels
from massgui.ui.plots.night.timeline import LEFT_PX, RIGHT_PX
from restoration.channels import CHANNELS

_CAPTION = "Counts per ms"
_TICKS = (1, 3, 10, 30, 100, 300, 1000, 3000, 10000)
_FLOOR = 0.5  # where an exposure without a count is drawn


class CountsPlot(Plot):
    """The counts of each exposure in one base time, on a logarithmic scale."""

    def __init__(self) -> None:
        super().__init__(_CAPTION)
        self.getAxis("left").setWidth(LEFT_PX)
        self.set_right_margin(RIGHT_PX)
        self.curves = [self.add_line(channel_colour(i), smooth=False) for i in range(4)]
        self._names = EndLabels(self, CHANNELS, [channel_colour(i) for i in range(4)])
        self._range = (1.0, 3.0)
        self.set_ticks("left", [])
        self.set_ticks("bottom", [])
        self.setRange(xRange=(0, 1), yRange=self._range, padding=0)

    def show_base_time(self, base_time: BaseTime, background: SkyBackground | None) -> None:
        logs = np.log10((base_time.counts / base_time.exposure_ms).clip(min=_FLOOR))
        times_ms = np.arange(len(logs)) * base_time.exposure_ms
        for curve, values in zip(self.curves, logs.T, strict=True):
            curve.setData(times_ms, values)
            curve.setOpacity(1.0)
        # The range moves only when it must, or the plot would never stand still.
        low, high = float(logs.min()), float(logs.max())
        if not (0 <= low - self._range[0] < 0.7 and 0 <= self._range[1] - high < 0.7):
            self._range = (low - 0.2, max(high + 0.2, low + 1.2))
        span_ms = len(logs) * base_time.exposure_ms
        self.setRange(xRange=(0, span_ms), yRange=self._range, padding=0)
        self.set_ticks("bottom", [(x, f"{x:g} ms") for x in np.arange(1, 5) * span_ms / 5])
        self._names.place(logs.mean(axis=0))
        decade_px = self.plotItem.vb.height() / (self._range[1] - self._range[0])
        ticks = _TICKS if decade_px > 2 * self.fontMetrics().height() else _TICKS[::2]
        self.set_ticks("left", [(math.log10(x), str(x)) for x in ticks])
        fluxes = [_figure(x) for x in base_time.flux.flux_per_ms]
        if background:
            fluxes = [
                f"{x} + {_figure(y)}" for x, y in zip(fluxes, background.counts_per_ms, strict=True)
            ]
        key = [(text, CHANNELS[i], channel_colour(i)) for i, text in enumerate(fluxes)]
        self.set_caption(f"{_CAPTION}, star + sky" if background else _CAPTION, key)

    def show_stale(self) -> None:
        if self.curves[0].opacity() == 1:
            for curve in self.curves:
                curve.setOpacity(0.25)
            self.set_caption(f"{_CAPTION}: not counting")


def _figure(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.1f}"
