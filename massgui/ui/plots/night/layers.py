"""Layer intensities through the night, as a colour map."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from massgui.files.results import Row
from massgui.ui.plots.night.timeline import RIGHT_PX, TimePlot
from massgui.ui.plots.scales import (
    HEIGHT_TICKS,
    decade_ticks,
    height_edges,
    set_points,
    with_ground,
)
from massgui.ui.theme import Theme

LOG_J_RANGE = (-15.3, -12.5)
_HEIGHT_PIXELS = 300
_REJECTED_OPACITY = 70


class LayersPlot(TimePlot):
    """The rows are not evenly spaced, so the visible span is drawn into an image anew."""

    def __init__(self) -> None:
        super().__init__("", "Height (km)")
        self.set_caption(
            "Layer intensity J (m^(1/3))", [("rejected", "▼", lambda theme: theme.bad)]
        )
        self.plotItem.showGrid(x=False, y=False)
        self.set_ticks("left", HEIGHT_TICKS)
        self.image = pg.ImageItem()
        self.addItem(self.image)
        self.rejected = self.add_points(lambda theme: theme.bad, "t", 9)
        self.log_intensities = np.zeros((0, 0))
        self._starts = self._ends = self._opacities = self._edges = np.zeros(0)
        self._scale = pg.ColorBarItem(values=LOG_J_RANGE, width=12, interactive=False)
        self._scale.getAxis("right").setTicks([decade_ticks(-15, -13)])
        self._scale.getAxis("right").setWidth(RIGHT_PX - 24)
        self._scale.setFixedWidth(RIGHT_PX)
        self.plotItem.layout.addItem(self._scale, 2, 3)
        self.set_right_margin(0)
        self.styled(self._paint_scale)
        self.plotItem.sigXRangeChanged.connect(self._draw)

    def show_rows(self, rows: Sequence[Row], heights_km: Sequence[float]) -> None:
        rows = sorted(rows, key=lambda x: x.time_s)
        times, spans = np.array([(x.time_s, x.duration_s) for x in rows]).reshape(-1, 2).T
        flagged = np.array([bool(x.flags) for x in rows], dtype=bool)
        intensities = np.array([x.intensities for x in rows]).reshape(-1, len(heights_km))
        ground, ticks = np.array([x.ground_intensity.value for x in rows]), HEIGHT_TICKS
        if np.isfinite(ground).any():
            heights_km, ticks = with_ground(heights_km)
            intensities = np.column_stack([ground, intensities])
        self.set_ticks("left", ticks)
        self.log_intensities = np.log10(intensities.clip(min=1e-30))
        self._starts, self._ends = times - spans / 2, times + spans / 2
        self._opacities = np.where(flagged, _REJECTED_OPACITY, 255)
        self._edges = edges = height_edges(heights_km)
        headroom = 0.05 * (edges[-1] - edges[0])
        set_points(self.rejected, times[flagged], np.full(flagged.sum(), edges[-1] + headroom / 2))
        self.setYRange(edges[0], edges[-1] + headroom, padding=0)
        self._draw()

    def _draw(self) -> None:
        self.image.setVisible(bool(len(self._starts)))
        if not len(self._starts):
            return
        (first_s, last_s), edges = self.viewRange()[0], self._edges
        bounds = np.linspace(first_s, last_s, max(self.width(), 1200) + 1)
        rows = (np.searchsorted(self._starts, bounds[1:]) - 1).clip(min=0)
        covered = (self._starts[rows] < bounds[1:]) & (self._ends[rows] > bounds[:-1])
        shades = (self.log_intensities[rows] - LOG_J_RANGE[0]) / np.ptp(LOG_J_RANGE)
        pixels = self._colours[(np.nan_to_num(shades).clip(0, 1) * 255).astype(int)]
        pixels[..., 3] = (self._opacities[rows] * covered)[:, None] * np.isfinite(shades)
        heights = np.linspace(edges[0], edges[-1], _HEIGHT_PIXELS)
        self.image.setImage(pixels[:, np.searchsorted(edges[1:-1], heights)], autoLevels=False)
        self.image.setRect(QRectF(first_s, edges[0], last_s - first_s, edges[-1] - edges[0]))

    def _paint_scale(self, theme: Theme) -> None:
        ramp = pg.ColorMap(None, list(theme.ramp))
        self._colours = ramp.getLookupTable(nPts=256, alpha=True)
        self._scale.setColorMap(ramp)
        for side in ("left", "right", "top", "bottom"):
            self._scale.getAxis(side).setPen(theme.line)
            self._scale.getAxis(side).setTextPen(theme.muted)
        self._draw()
