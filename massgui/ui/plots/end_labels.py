"""Names at the right ends of curves. Unlike a key of colours, they still work all in red."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg

from massgui.ui.plots.base import Colour, Plot


class EndLabels:
    """The names stand in the plot's right margin, moved apart where curves end close together."""

    def __init__(self, plot: Plot, names: Sequence[str], colours: Sequence[Colour]) -> None:
        self._plot, self._ends = plot, np.zeros(0)
        self._items = [pg.TextItem(name, anchor=(0, 0.5)) for name in names]
        for item in self._items:
            item.setParentItem(plot.plotItem)
            item.hide()
        pairs = list(zip(self._items, colours, strict=True))
        plot.styled(lambda theme: [item.setColor(colour(theme)) for item, colour in pairs])
        plot.plotItem.vb.sigResized.connect(lambda: self.place(self._ends))

    def place(self, ends: Any) -> None:
        """Put the names beside these last values of the curves, once the range has been set."""
        self._ends, view = np.asarray(ends, dtype=float), self._plot.plotItem.vb
        box, (low, high) = view.geometry(), view.viewRange()[1]
        wanted = box.top() + (high - self._ends) / (high - low) * box.height()
        line_px, above = 0.8 * self._plot.fontMetrics().height(), -np.inf
        for rank, index in enumerate(np.argsort(wanted)):
            lowest = self._plot.height() - (len(wanted) - rank - 0.3) * line_px
            above = min(max(wanted[index], above + line_px), lowest)
            self._items[index].setPos(box.right(), above)
            self._items[index].show()
