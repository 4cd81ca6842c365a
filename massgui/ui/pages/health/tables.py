"""The Health page's plain tables and texts, which are read and never edited."""

import html
from collections.abc import Iterable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QPlainTextEdit, QTableWidget, QTableWidgetItem

from massgui.errors import one_line


class TextTable(QTableWidget):
    """Rows of text, of which one can be selected. The last column takes the room that is left."""

    def __init__(self, name: str, headings: Sequence[str]) -> None:
        super().__init__(0, len(headings))
        self.setAccessibleName(name)
        self.setHorizontalHeaderLabels(headings)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.horizontalHeader().setHighlightSections(False)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setTabKeyNavigation(False)  # Tab must lead out of the table
        self.setShowGrid(False)
        self.setWordWrap(False)

    def show_lines(self, lines: Sequence[Sequence[str]]) -> None:
        self.setRowCount(len(lines))
        for line, cells in enumerate(lines):
            for place, text in enumerate(map(one_line, cells)):
                item = QTableWidgetItem(text)
                item.setToolTip(f"<p>{html.escape(text)}</p>" if text else "")
                self.setItem(line, place, item)
        for place in range(self.columnCount() - 1):
            self.resizeColumnToContents(place)
            self.setColumnWidth(place, self.columnWidth(place) + self.fontMetrics().height() // 2)

    def fit_height(self) -> None:
        """Take just the height that shows every row."""
        rows = self.verticalHeader().length() + self.horizontalHeader().sizeHint().height()
        self.setFixedHeight(rows + 2 * self.frameWidth())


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
