"""What the window asks of a tab."""

from PySide6.QtWidgets import QLayout, QWidget

from massgui.observing.events import Event
from massgui.ui.context import AppContext


class Page(QWidget):
    """One tab of the window. It shows the engine's state, and never owns it."""

    title = ""
    manual = "window.md"  # the link into the manual that F1 follows

    def __init__(self, context: AppContext) -> None:
        super().__init__()
        self.context = context

    def set_content(self, layout: QLayout) -> None:
        layout.setContentsMargins(6, 6, 6, 4)
        self.setLayout(layout)

    def handle_event(self, event: Event) -> None:
        """Show one of the engine's events. It is called in the GUI thread."""

    def tick(self) -> None:
        """Do periodic work. It is called several times a second, after the events."""

    def stop_workers(self) -> None:
        """End this page's threads."""
