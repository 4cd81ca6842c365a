"""A question before something is done that cannot be taken back."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget

from massgui.ui.widgets.parts import STRETCH, button, column, label, row


class Question(QDialog):
    """A question with two answers, behind which the window goes on working.

    Enter and Esc both give the answer that changes nothing.
    """

    def __init__(
        self,
        parent: QWidget,
        title: str,
        text: str,
        yes: str,
        no: str,
        on_yes: Callable[[], object],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.text = label(text, scale=1.1, wrap=True)
        self.yes = button(yes, "", self.accept)
        self.no = button(no, "", self.reject)
        self.yes.setAutoDefault(True)  # Enter presses it once it has been given the focus
        self.no.setAutoDefault(True)
        self.accepted.connect(on_yes)
        buttons = row(STRETCH, self.yes, self.no)
        layout = column(label(title, "warning", scale=1.5), self.text, buttons, spacing=14)
        layout.setContentsMargins(22, 18, 22, 18)
        self.setLayout(layout)
        self.setMinimumWidth(520)
        self.no.setDefault(True)
        self.no.setFocus()
