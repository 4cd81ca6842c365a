"""The four apertures, to scale."""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainterPath
from PySide6.QtWidgets import QGraphicsPathItem

from massgui.ui.plots.base import Plot, faded
from massgui.ui.theme import Theme
from restoration.channels import CHANNELS


class RingsPlot(Plot):
    """The rings of the four apertures, in the unit that the caption names."""

    def __init__(self, caption: str) -> None:
        super().__init__(caption)
        self.setAspectLocked(True)
        self.hideAxis("left")
        self.rings = [QGraphicsPathItem() for _ in CHANNELS]
        self._letters = [pg.TextItem(name, anchor=(0.5, 0.5)) for name in CHANNELS]
        for item in (*self.rings, *self._letters):
            self.addItem(item)
        self.setAntialiasing(True)
        self.follow_theme(self._paint)

    def show_rings(self, inner: Sequence[float], outer: Sequence[float]) -> None:
        for ring, letter, hole, size in zip(self.rings, self._letters, inner, outer, strict=True):
            path = QPainterPath()
            for diameter in (hole, size):
                path.addEllipse(QPointF(), diameter / 2, diameter / 2)
            ring.setPath(path)
            letter.setPos((hole + size) / 4 if hole else 0, 0)
        reach = 0.53 * max(outer)
        self.setRange(xRange=(-reach, reach), yRange=(-reach, reach), padding=0)

    def _paint(self, theme: Theme) -> None:
        for ring, letter, colour in zip(self.rings, self._letters, theme.channels, strict=True):
            ring.setPen(pg.mkPen(colour))
            ring.setBrush(faded(colour, 0.3))
            letter.setColor(theme.text)
