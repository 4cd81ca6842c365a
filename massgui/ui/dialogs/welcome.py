"""The dialog of the first start, which offers the ways to begin."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtWidgets import QDialog, QGridLayout, QWidget

from massgui.ui.widgets.parts import button, column, label


class Welcome(QDialog):
    """A dialog with a button for each offer. `offers` has their explanations and actions."""

    def __init__(
        self, parent: QWidget, offers: Mapping[str, tuple[str, Callable[[], object]]]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Welcome to massgui")
        grid = QGridLayout()
        grid.setSpacing(12)
        for line, (name, (explanation, action)) in enumerate(offers.items()):
            offer = button(name, explanation, partial(self._choose, action))
            offer.setMinimumHeight(42)
            offer.setAutoDefault(True)  # Enter presses the one that has the focus
            grid.addWidget(offer, line, 0)
            grid.addWidget(label(explanation, "muted"), line, 1)
        layout = column(label("How would you like to begin?", scale=1.5), grid, spacing=16)
        layout.setContentsMargins(22, 18, 22, 22)
        self.setLayout(layout)

    def _choose(self, action: Callable[[], object]) -> None:
        self.accept()
        action()
