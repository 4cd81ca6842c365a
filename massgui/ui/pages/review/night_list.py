"""The list of the nights that are open, beside the plots."""

import math
from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from massgui.pipeline.summaries.nights import Night

_HEADINGS = {
    "Night": "The date of the evening. For a file that names no site, the date in UTC",
    "Hours": "The time in good rows",
    "Seeing": "The median free seeing of the good rows",
}


class NightList(QTreeWidget):
    """A list whose first line stands for all nights together. It is hidden for a single night."""

    picked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.nights: Sequence[Night] = ()
        self.setAccessibleName("The nights that are open")
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setHeaderLabels(list(_HEADINGS))
        for place, tip in enumerate(_HEADINGS.values()):
            self.headerItem().setToolTip(place, tip)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.header().setStretchLastSection(False)
        self.currentItemChanged.connect(self.picked)
        self.hide()

    @property
    def picked_nights(self) -> Sequence[Night]:
        """The night that is picked, or else all of them."""
        line = self.currentIndex().row()
        return [self.nights[line - 1]] if line > 0 else self.nights

    def show_nights(self, nights: Sequence[Night], keep_pick: bool) -> None:
        line = self.currentIndex().row() if keep_pick and len(nights) == len(self.nights) else 0
        self.nights = nights
        self.blockSignals(True)
        self.clear()
        if len(nights) > 1:
            together = Night(tuple(row for night in nights for row in night.rows))
            self._add_line("All", together)
            for night in nights:
                self._add_line(str(night.date), night)
            self.setCurrentIndex(self.model().index(line, 0))
        self.blockSignals(False)
        self.header().resizeSections()
        self.setFixedWidth(self.header().length() + self.verticalScrollBar().sizeHint().width() + 4)
        self.setVisible(len(nights) > 1)

    def can_step(self, steps: int) -> bool:
        return 0 <= self.currentIndex().row() + steps < self.topLevelItemCount()

    def step(self, steps: int) -> None:
        if self.can_step(steps):
            self.setCurrentIndex(self.model().index(self.currentIndex().row() + steps, 0))

    def _add_line(self, name: str, night: Night) -> None:
        seeing = night.median_seeing_arcsec
        cells = [
            name,
            f"{night.good_hours:.1f}",
            f"{seeing:.2f}″" if math.isfinite(seeing) else "–",
        ]
        QTreeWidgetItem(self, cells)
