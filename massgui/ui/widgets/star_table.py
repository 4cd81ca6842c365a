"""The stars that are up, the best first."""

import math
from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from massgui.sky.ranking import Candidate
from massgui.sky.stars import Star

_COLUMNS = ("Star", "HR", "V", "Type", "Airmass", "Moon", "Time left", "Remark")


class StarTable(QTableWidget):
    def __init__(self) -> None:
        super().__init__(0, len(_COLUMNS))
        self.stars: list[Star] = []
        self.setHorizontalHeaderLabels(_COLUMNS)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        for place in (0, len(_COLUMNS) - 1):
            self.horizontalHeader().setSectionResizeMode(
                place, QHeaderView.ResizeMode.ResizeToContents
            )
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setShowGrid(False)

    @property
    def selected(self) -> Star | None:
        lines = self.selectionModel().selectedRows()
        return self.stars[lines[0].row()] if lines else None

    def select(self, star: Star | None) -> None:
        self.clearSelection()
        if star in self.stars:
            self.selectRow(self.stars.index(star))

    def show_ranking(self, ranking: Sequence[Candidate], current: Star | None) -> None:
        shown = [x for x in ranking if x.direction.altitude_deg > 0][:300]
        selected, scrolled = self.selected, self.verticalScrollBar().value()
        self.clearSelection()
        self.stars = [x.star for x in shown]
        self.setRowCount(len(shown))
        for line, candidate in enumerate(shown):
            remark = (
                "observed"
                if candidate.star == current
                else candidate.obstacle or "best" * (not line)
            )
            for place, text in enumerate([*_cells(candidate), remark]):
                if item := self.item(line, place):
                    item.setText(text)
                else:
                    self.setItem(line, place, QTableWidgetItem(text))
        self.select(selected)
        self.verticalScrollBar().setValue(scrolled)


def _cells(candidate: Candidate) -> list[str]:
    star, left_s = candidate.star, candidate.time_left_s
    left = f"{left_s // 3600:.0f} h {left_s % 3600 // 60:02.0f}" if left_s < math.inf else "always"
    return [
        star.name,
        str(star.hr or ""),
        f"{star.magnitude:.2f}",
        star.spectrum[:2],
        f"{candidate.airmass:.2f}",
        f"{candidate.moon_deg:.0f}°" if candidate.moon_deg < math.inf else "–",
        left if left_s else "–",
    ]
