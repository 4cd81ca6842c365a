"""Names at the right ends of curves. Unlike a key of colours, they still work all in red."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg

from massgui.ui.plots.base import Colour, Plot
from massgui.ui.theme import Theme


class EndLabels:
    """The curves' names in a plot's right margin, moved apart where curves end close together."""

    def __init__(self, plot: Plot, names: Sequence[str], colours: Sequence[Colour]) -> None:
        self._plot = plot
        self._ends = np.zeros(0)
        self._items = [pg.TextItem(name, anchor=(0, 0.5)) for name in names]
        for item in self._items:
            item.setParentItem(plot.plotItem)
            item.hide()
        self._colours = colours
        plot.follow_theme(self._paint)
        plot.plotItem.vb.sigResized.connect(lambda: self.place(self._ends))

    def place(self, ends: Any) -> None:
        """Put the names beside these last values of the curves, once the range has been set."""
        self._ends = np.asarray(ends, dtype=float)
        view = self._plot.plotItem.vb
        box = view.geometry()
        low, high = view.viewRange()[1]
        wanted = box.top() + (high - self._ends) / (high - low) * box.height()
        line_px = 0.8 * self._plot.fontMetrics().height()
        above = -np.inf
        for rank, index in enumerate(np.argsort(wanted)):
            lowest = self._plot.height() - (len(wanted) - rank - 0.3) * line_px
            above = min(max(wanted[index], above + line_px), lowest)
            self._items[index].setPos(box.right(), above)
            self._items[index].show()

    def _paint(self, theme: Theme) -> None:
        for item, colour in zip(self._items, self._colours, strict=True):
            item.setColor(colour(theme))
