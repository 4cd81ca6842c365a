"""What has happened tonight, and the observer's own notes."""

from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit

from massgui.observing.conditions import Level
from massgui.observing.events import Event, Notice
from massgui.ui.context import AppContext
from massgui.ui.pages.page import Page
from massgui.ui.widgets.parts import button, column, named, row


class LogPage(Page):
    """Every notice since the window was opened, over a field for the observer's notes."""

    title = "Log"
    manual = "window.md#the-log"

    def __init__(self, context: AppContext) -> None:
        super().__init__(context)
        self.lines = named(QPlainTextEdit(readOnly=True, maximumBlockCount=20_000), "Log")
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPointSizeF(self.font().pointSizeF())
        self.lines.setFont(font)
        self.note = QLineEdit(placeholderText="A note for tonight's log", maxLength=2000)
        self.note.setAccessibleName(self.note.placeholderText())
        self.note.returnPressed.connect(self._add_note)
        self.add_button = button("Add note", "Write it into the night's log", self._add_note)
        self.set_content(column(self.lines, row(self.note, self.add_button)))

    def handle_event(self, event: Event) -> None:
        if isinstance(event, Notice):
            self.lines.appendPlainText(str(event))

    def _add_note(self) -> None:
        if text := self.note.text().strip():
            self.context.engine.bus.notify(text, Level.NOTE)
            self.note.clear()
            if not self.context.engine.status.record:
                self.context.show_message(
                    "No night is open: the note is saved when observing starts."
                )
