"""Layer intensities through the night, as a colour map."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from massgui.models.row import Row
from massgui.ui.plots.night.timeline import RIGHT_PX, TimePlot
from massgui.ui.plots.scales import (
    HEIGHT_TICKS,
    decade_ticks,
    height_edges,
    set_points,
    with_ground,
)
from massgui.ui.theme import Theme
from restoration.channels import Array

_USUAL_LOG_J_RANGE = (-15.5, -12.5)
_LOG_J_STEP = 0.25  # the scale moves in steps, so that the colours do not change every minute
_HEIGHT_PIXELS = 300
_REJECTED_OPACITY = 70


def colour_range(log_intensities: Array) -> tuple[float, float]:
    """Return log10 J at the two ends of a colour scale that suits these layers.

    At most one value in 500 lies above it. It spans two to three decades, since an empty layer
    has no logarithm to go by.
    """
    known = log_intensities[log_intensities > -20]
    if not known.size:
        return _USUAL_LOG_J_RANGE
    weak, strong = np.quantile(known, (0.05, 0.998), method="higher")
    high = _LOG_J_STEP * math.ceil(strong / _LOG_J_STEP)
    low = _LOG_J_STEP * math.floor(weak / _LOG_J_STEP)
    return min(max(low, high - 3), high - 2), high


class LayersPlot(TimePlot):
    """The colour map. Rows are unevenly spaced, so each span of time gets its own image."""

    def __init__(self) -> None:
        super().__init__("", "Height (km)")
        self.set_caption(
            "Layer intensity J (m^(1/3))", [("rejected", "▼", lambda theme: theme.bad)]
        )
        self.plotItem.showGrid(x=False, y=False)
        self.set_ticks("left", HEIGHT_TICKS)
        self.image = pg.ImageItem(axisOrder="row-major")
        self.addItem(self.image)
        self.rejected = self.add_points(lambda theme: theme.bad, "t", 9)
        self.log_intensities = np.zeros((0, 0))
        self.log_range = _USUAL_LOG_J_RANGE
        self._starts_s = self._ends_s = self._opacities = self._edges = np.zeros(0)
        self._scale = pg.ColorBarItem(values=self.log_range, width=12, interactive=False)
        self._scale.getAxis("right").setTicks([decade_ticks(-20, -8)])
        self._scale.getAxis("right").setWidth(RIGHT_PX - 24)
        self._scale.setFixedWidth(RIGHT_PX)
        self.plotItem.layout.addItem(self._scale, 2, 3)
        self.set_right_margin(0)
        self.follow_theme(self._paint_scale)
        self.plotItem.sigXRangeChanged.connect(self._draw)

    def show_rows(self, rows: Sequence[Row], heights_km: Sequence[float]) -> None:
        rows = sorted(rows, key=lambda x: x.time_s)
        times_s, durations_s = np.array([(x.time_s, x.duration_s) for x in rows]).reshape(-1, 2).T
        flagged = np.array([bool(x.flags) for x in rows], dtype=bool)
        intensities = np.array([x.intensities for x in rows]).reshape(-1, len(heights_km))
        ground = np.array([x.ground_intensity.value for x in rows])
        ticks = HEIGHT_TICKS
        if np.isfinite(ground).any():
            heights_km, ticks = with_ground(heights_km)
            intensities = np.column_stack([ground, intensities])
        self.set_ticks("left", ticks)
        drawn = np.isfinite(intensities).any(axis=1)  # a DIMM's own row must not cover the layers
        self.log_intensities = np.log10(intensities[drawn].clip(min=1e-30))
        self.log_range = colour_range(self.log_intensities[~flagged[drawn]])
        self._scale.setLevels(self.log_range)
        self._starts_s = (times_s - durations_s / 2)[drawn]
        self._ends_s = (times_s + durations_s / 2)[drawn]
        self._opacities = np.where(flagged[drawn], _REJECTED_OPACITY, 255)
        self._edges = edges = height_edges(heights_km)
        headroom = 0.05 * (edges[-1] - edges[0])
        above = np.full(flagged.sum(), edges[-1] + headroom / 2)
        set_points(self.rejected, times_s[flagged], above)
        self.setYRange(edges[0], edges[-1] + headroom, padding=0)
        self._draw()

    def _draw(self) -> None:
        self.image.setVisible(bool(len(self._starts_s)))
        if not len(self._starts_s):
            return
        first_s, last_s = self.viewRange()[0]
        edges = self._edges
        low, high = self.log_range
        bounds_s = np.linspace(first_s, last_s, max(self.width(), 1200) + 1)
        rows = (np.searchsorted(self._starts_s, bounds_s[1:]) - 1).clip(min=0)
        covered = (self._starts_s[rows] < bounds_s[1:]) & (self._ends_s[rows] > bounds_s[:-1])
        shades = (self.log_intensities[rows].T - low) / (high - low)
        pixels = self._colours[(np.nan_to_num(shades).clip(0, 1) * 255).astype(int)]
        pixels[..., 3] = np.where(covered & np.isfinite(shades), self._opacities[rows], 0)
        heights = np.linspace(edges[0], edges[-1], _HEIGHT_PIXELS)
        image = np.ascontiguousarray(pixels).take(np.searchsorted(edges[1:-1], heights), axis=0)
        self.image.setImage(image, autoLevels=False)
        self.image.setRect(QRectF(first_s, edges[0], last_s - first_s, edges[-1] - edges[0]))

    def _paint_scale(self, theme: Theme) -> None:
        ramp = pg.ColorMap(None, list(theme.ramp))
        self._colours = ramp.getLookupTable(nPts=256, alpha=True)
        self._scale.setColorMap(ramp)
        for side in ("left", "right", "top", "bottom"):
            self._scale.getAxis(side).setPen(theme.line)
            self._scale.getAxis(side).setTextPen(theme.muted)
        self._draw()
