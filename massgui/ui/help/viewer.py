"""The window that shows the manual. It needs no network and no browser."""

from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QEvent, Qt, QUrl
from PySide6.QtGui import QColor, QDesktopServices, QKeySequence, QShortcut, QTextCursor
from PySide6.QtWidgets import (
    QDialog,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QTextBrowser,
    QTextEdit,
    QWidget,
)

from massgui.ui.help.document import fill_document, find_heading
from massgui.ui.help.manual import entry_for, manual_folder, read_sections, search
from massgui.ui.theme import current_theme
from massgui.ui.widgets.parts import ElidedLabel, button, column, named, row

_LIST_PX = 250
_TARGET = Qt.ItemDataRole.UserRole


def open_manual(widget: QWidget, target: str = "") -> "ManualViewer":
    """Show the manual at a link such as `observing.md#stars`, beside the widget's window."""
    window = widget.window()
    direct = Qt.FindChildOption.FindDirectChildrenOnly
    viewer = window.findChild(ManualViewer, options=direct) or ManualViewer(window, manual_folder())
    viewer.show()
    viewer.raise_()
    viewer.activateWindow()
    viewer.go_to(target)
    return viewer


def explain(widget: QWidget, name: str) -> "ManualViewer":
    """Show the manual's entry for a flag, a note or a condition, such as `no_background`."""
    return open_manual(widget, entry_for(name))


@dataclass(frozen=True)
class _Place:
    page: str
    scrolled_px: int = 0


class ManualViewer(QDialog):
    """The manual's window. Its list holds the pages or, in a search, the sections that match."""

    def __init__(self, parent: QWidget, folder: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle("massgui manual")
        self._folder = folder
        self._sections = read_sections(folder)
        self._history: list[_Place] = []
        self._position = -1  # in the history
        self._theme = current_theme()

        self.back = button("Back", "Go back to where you were (Alt+Left)", lambda: self._step(-1))
        self.forward = button("Forward", "Go forward again (Alt+Right)", lambda: self._step(1))
        self.back.setShortcut("Alt+Left")
        self.forward.setShortcut("Alt+Right")
        self.query = named(QLineEdit(placeholderText="Search (Ctrl+F)"), "Search the manual")
        self.entries = named(QListWidget(), "Pages, or search results")
        self.text = named(QTextBrowser(openLinks=False), "The page of the manual")
        self.message = ElidedLabel()
        self.entries.setWordWrap(True)
        self.entries.setSpacing(2)
        self.query.setFixedWidth(_LIST_PX)
        self.entries.setFixedWidth(_LIST_PX)
        self.entries.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.text.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        layout = column(
            row(self.query, self.back, self.forward, self.message), row(self.entries, self.text)
        )
        layout.setContentsMargins(8, 8, 8, 8)
        self.setLayout(layout)
        self.resize(1080, 660)

        self.query.textChanged.connect(self._list_entries)
        self.query.returnPressed.connect(self._open_next_entry)
        self.entries.currentItemChanged.connect(self._open_entry)
        self.entries.itemClicked.connect(self._open_entry)
        self.text.anchorClicked.connect(self._follow_link)
        QShortcut(QKeySequence.StandardKey.Find, self, self._begin_search)
        self._list_entries()
        self.text.setFocus()

    @property
    def page(self) -> str:
        """The name of the file on screen, or nothing before the first."""
        return self._history[self._position].page if self._history else ""

    def go_to(self, target: str) -> None:
        """Show `page.md#anchor`. Without a page, stay on this one or begin at the first."""
        page, _, anchor = target.partition("#")
        pages = [section.page for section in self._sections]
        if not pages:
            self.message.setText(f"The manual is missing from {self._folder}; install it again.")
            return
        page = page or self.page or pages[0]
        if page in pages:
            self._visit(page)
            found = self._scroll_to(anchor)
        else:
            self._visit(self.page or pages[0])
            found = False
        if not found:
            self.query.setText(anchor or page)
            self.message.setText(
                f"The manual has no entry “{anchor or page}”; it was searched for."
            )

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.StyleChange and self._theme is not current_theme():
            self._theme = current_theme()
            if self._history:
                self._step(0)

    def _visit(self, page: str) -> None:
        self._note_scrolling()
        self._history[self._position + 1 :] = [_Place(page)]
        self._position += 1
        self._show_place()

    def _step(self, steps: int) -> None:
        self._note_scrolling()
        self._position += steps
        self._show_place()

    def _note_scrolling(self) -> None:
        if self._history:
            place = self._history[self._position]
            scrolled_px = self.text.verticalScrollBar().value()
            self._history[self._position] = replace(place, scrolled_px=scrolled_px)

    def _show_place(self) -> None:
        place = self._history[self._position]
        document = self.text.document()
        fill_document(
            document, self._folder / place.page, self._theme, self.text.viewport().width()
        )
        document.size()  # this finishes the layout, which the scroll bar's range depends on
        self.text.verticalScrollBar().setValue(place.scrolled_px)
        self.back.setEnabled(self._position > 0)
        self.forward.setEnabled(self._position < len(self._history) - 1)
        self.message.setText("")
        self._mark_matches()

    def _scroll_to(self, anchor: str) -> bool:
        """Return whether the page has this anchor. Its heading is selected, to stand out."""
        if not anchor:
            return True
        heading = find_heading(self.text.document(), anchor)
        if heading is None:
            return False
        cursor = QTextCursor(heading)
        cursor.movePosition(QTextCursor.MoveOperation.EndOfBlock, QTextCursor.MoveMode.KeepAnchor)
        self.text.setTextCursor(cursor)
        top = self.text.document().documentLayout().blockBoundingRect(heading).top()
        self.text.verticalScrollBar().setValue(round(top) - 8)
        return True

    def _follow_link(self, url: QUrl) -> None:
        if url.scheme() in ("http", "https"):
            QDesktopServices.openUrl(url)
        elif url.path().startswith("../"):
            self.message.setText(
                f"{url.path()[3:]} is part of massgui's source, not of the manual."
            )
        else:
            self.go_to(f"{url.path()}#{url.fragment()}")

    def _begin_search(self) -> None:
        self.query.setFocus()
        self.query.selectAll()

    def _list_entries(self) -> None:
        if query := self.query.text().strip():
            found = search(self._sections, query)
            entries = {x.target: f"{x.heading} ({x.page_title})" for x in found}
            self.message.setText(f"Sections with these words: {len(entries)}")
        else:
            entries = {x.page: x.page_title for x in self._sections}
            self.message.setText("")
        self.entries.clear()
        for target, title in entries.items():
            item = QListWidgetItem(title, self.entries)
            item.setData(_TARGET, target)
            item.setToolTip(title)
        self._mark_matches()

    def _open_next_entry(self) -> None:
        if self.entries.count():
            self.entries.setCurrentRow((self.entries.currentRow() + 1) % self.entries.count())

    def _open_entry(self, item: QListWidgetItem | None) -> None:
        if item is not None and item.data(_TARGET) != self.page:
            self.go_to(item.data(_TARGET))

    def _mark_matches(self) -> None:
        marks = []
        document = self.text.document()
        for word in self.query.text().split():
            cursor = document.find(word)
            while len(word) > 1 and not cursor.isNull():
                mark = QTextEdit.ExtraSelection()
                mark.cursor = cursor
                mark.format.setBackground(QColor(self._theme.warning))
                mark.format.setForeground(QColor(self._theme.plot))
                marks.append(mark)
                cursor = document.find(word, cursor)
        self.text.setExtraSelections(marks)
