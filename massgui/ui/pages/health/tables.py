"""The Health page's plain tables and texts, which are read and never edited."""

from collections.abc import Iterable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QPlainTextEdit, QTableWidget, QTableWidgetItem

from massgui.errors import one_line


class TextTable(QTableWidget):
    """Rows of text, of which one can be selected. The last column wraps in the room left."""

    def __init__(self, name: str, headings: Sequence[str]) -> None:
        super().__init__(0, len(headings))
        self.setAccessibleName(name)
        self.setHorizontalHeaderLabels(headings)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.horizontalHeader().setHighlightSections(False)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(1)
        self.horizontalHeader().setDefaultSectionSize(1)  # the last one is stretched from this
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setTabKeyNavigation(False)  # Tab must lead out of the table
        self.setShowGrid(False)
        self.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        # Qt announces a stretched column's new width before the column has it.
        later = Qt.ConnectionType.QueuedConnection
        self.horizontalHeader().sectionResized.connect(self._fit_rows, later)

    def show_lines(self, lines: Sequence[Sequence[str]]) -> None:
        self.setRowCount(len(lines))
        for line, cells in enumerate(lines):
            for place, text in enumerate(map(one_line, cells)):
                item = QTableWidgetItem(text)
                item.setTextAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)
                self.setItem(line, place, item)
        for place in range(self.columnCount() - 1):
            self.setColumnWidth(place, self._needed_width_px(place))
        self._fit_rows(self.columnCount() - 1)

    def fit_size(self) -> None:
        """Take just the height that shows every row, and at least the width of every column."""
        frame_px = 2 * self.frameWidth()
        self.setWordWrap(False)
        self.setMinimumWidth(sum(map(self._needed_width_px, range(self.columnCount()))) + frame_px)
        self._fit_rows(self.columnCount() - 1)
        rows_px = self.verticalHeader().length() + self.horizontalHeader().sizeHint().height()
        self.setFixedHeight(rows_px + frame_px)

    def _needed_width_px(self, place: int) -> int:
        metrics = self.fontMetrics()
        texts = [x.text() for line in range(self.rowCount()) if (x := self.item(line, place))]
        widest_px = max(map(metrics.horizontalAdvance, texts), default=0) + metrics.height()
        return max(widest_px, self.horizontalHeader().sectionSizeHint(place))

    def _fit_rows(self, resized_column: int) -> None:
        if resized_column == self.columnCount() - 1:
            for line in range(self.rowCount()):
                self.setRowHeight(line, self.sizeHintForRow(line) + 4)


class Paragraphs(QPlainTextEdit):
    """Text that can be scrolled and copied, also from the keyboard."""

    def __init__(self, name: str) -> None:
        super().__init__(readOnly=True, tabChangesFocus=True)
        self.setAccessibleName(name)
        self.setTextInteractionFlags(
            Qt.TextInteractionFlag.TextSelectableByMouse
            | Qt.TextInteractionFlag.TextSelectableByKeyboard
        )

    def show_paragraphs(self, paragraphs: Iterable[str]) -> None:
        text = "\n".join(f"• {one_line(paragraph)}" for paragraph in paragraphs)
        if text != self.toPlainText():  # an unchanged text stays scrolled as it is
            self.setPlainText(text)
