"""What the window asks of a tab."""

from PySide6.QtWidgets import QLayout, QWidget

from massgui.observing.events import Event
from massgui.ui.desk import Desk


class Page(QWidget):
    title = ""
    manual = "observing.md"  # the link into the manual that F1 follows

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.desk = desk

    def fill(self, layout: QLayout) -> None:
        layout.setContentsMargins(6, 6, 6, 4)
        self.setLayout(layout)

    def take(self, event: Event) -> None:
        """Each of the engine's events, in the GUI thread."""

    def tick(self) -> None:
        """Several times a second, after the events."""

    def shut(self) -> None:
        """End this page's threads."""
