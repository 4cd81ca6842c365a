"""The stars that are up, the best first, with their coordinates."""

import html
import math
from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem

from massgui.sky.coordinates import Coordinates
from massgui.sky.ranking import Candidate
from massgui.sky.site import Site
from massgui.sky.stars import Star

_MAX_ROWS = 300
_COLUMNS = {
    "Star": "The star's name",
    "HR": "Its number in the Bright Star Catalogue",
    "V": "Its magnitude",
    "Type": "Its spectral type",
    "Airmass": "1 at the zenith",
    "RA\nJ2000": "Right ascension, as catalogues give it",
    "Dec\nJ2000": "Declination, as catalogues give it",
    "RA\nof date": "Right ascension now, as most mounts take it",
    "Dec\nof date": "Declination now, as most mounts take it",
    "Hour\nangle": "Negative east of the meridian",
    "Alt.": "Altitude above the horizon, without refraction",
    "Az.": "Azimuth, from north through east",
    "Moon": "Distance from the Moon, while that is up",
    "Time\nleft": "Until the star sinks to the horizon limit",
    "Remark": "Why the star will not do, if it will not",
}
_SPARE_COLUMNS = ("Type", "HR", "Moon", "Airmass", "V")  # the first of them goes first
# The widest text that each of these columns can come to hold as the night goes on.
_WIDEST = {
    "Hour\nangle": "+10h00m",
    "Alt.": "-10.0°",
    "Az.": "300.0°",
    "Time\nleft": "10 h 00",
    "Remark": "near the Moon",
}
_PADDING_PX = 14


class StarTable(QTableWidget):
    """The table of stars. When it is narrow, the least needed columns go into the names' tips."""

    chosen = Signal()  # the selected star, by a double click or Enter

    def __init__(self) -> None:
        super().__init__(0, len(_COLUMNS))
        self.stars: list[Star] = []
        self._widths_px: dict[str, int] = {}
        self.setAccessibleName("Stars")
        for place, (title, explanation) in enumerate(_COLUMNS.items()):
            self.setHorizontalHeaderItem(place, heading := QTableWidgetItem(title))
            heading.setToolTip(explanation)
        header = self.horizontalHeader()
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignBottom)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)  # or columns jump
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setStyleSheet("QTableView::item { padding: 0 3px; }")
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.setShowGrid(False)
        self.doubleClicked.connect(self.chosen)

    @property
    def selected(self) -> Star | None:
        lines = self.selectionModel().selectedRows()
        return self.stars[lines[0].row()] if lines else None

    def select(self, star: Star | None) -> None:
        self.clearSelection()
        if star in self.stars:
            self.selectRow(self.stars.index(star))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.chosen.emit()
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_columns()

    def show_stars(
        self, candidates: Sequence[Candidate], remarks: dict[Star, str], site: Site, time_s: float
    ) -> None:
        """Show these stars. While the pointer is over the table, the rows keep their order."""
        shown = list(candidates[:_MAX_ROWS])
        if self.underMouse():
            lines = {star: line for line, star in enumerate(self.stars)}
            shown.sort(key=lambda x: lines.get(x.star, math.inf))
        selected = self.selected
        scrolled = {x: x.value() for x in (self.verticalScrollBar(), self.horizontalScrollBar())}
        self.clearSelection()
        has_new_stars = not {x.star for x in shown} <= set(self.stars)
        self.stars = [x.star for x in shown]
        self.setRowCount(len(shown))
        for line, candidate in enumerate(shown):
            cells = _cells(candidate, Coordinates.of(candidate.star, site, time_s))
            for place, text in enumerate([*cells, remarks.get(candidate.star, candidate.obstacle)]):
                if item := self.item(line, place):
                    item.setText(text)
                else:
                    self.setItem(line, place, QTableWidgetItem(text))
            if name := self.item(line, 0):
                name.setToolTip(_spare_cells_text(cells))
        if has_new_stars:
            self._measure_columns()
            self._fit_columns()
        self.select(selected)
        for bar, value in scrolled.items():
            bar.setValue(value)

    def _measure_columns(self) -> None:
        for place, title in enumerate(_COLUMNS):
            texts = [x.text() for line in range(self.rowCount()) if (x := self.item(line, place))]
            texts += [*title.split("\n"), _WIDEST.get(title, "")]
            widest_px = max(map(self.fontMetrics().horizontalAdvance, texts))
            self._widths_px[title] = widest_px + _PADDING_PX

    def _fit_columns(self) -> None:
        """Give each column its width, and hide as many spare ones as it takes not to scroll."""
        shown_px = dict(self._widths_px)
        for title in _SPARE_COLUMNS:
            if sum(shown_px.values()) > self.viewport().width():
                del shown_px[title]
        for place, title in enumerate(self._widths_px):
            self.setColumnHidden(place, title not in shown_px)
            self.setColumnWidth(place, self._widths_px[title])


def _spare_cells_text(cells: Sequence[str]) -> str:
    by_title = dict(zip(_COLUMNS, cells, strict=False))
    text = ", ".join(f"{title} {by_title[title]}" for title in _SPARE_COLUMNS if by_title[title])
    return f"<p>{html.escape(text)}</p>"


def _cells(candidate: Candidate, coordinates: Coordinates) -> list[str]:
    star = candidate.star
    return [
        star.name,
        str(star.hr or ""),
        f"{star.magnitude:.2f}",
        star.spectrum[:2],
        f"{candidate.airmass:.2f}" if candidate.airmass < 100 else "–",
        coordinates.ra_j2000,
        coordinates.dec_j2000,
        coordinates.ra_of_date,
        coordinates.dec_of_date,
        coordinates.hour_angle,
        coordinates.altitude,
        coordinates.azimuth,
        f"{candidate.moon_deg:.0f}°" if candidate.moon_deg < math.inf else "–",
        _time_left_text(candidate.time_left_s),
    ]


def _time_left_text(seconds: float) -> str:
    if seconds == math.inf:
        return "always"
    return f"{seconds // 3600:.0f} h {seconds % 3600 // 60:02.0f}" if seconds else "–"
