"""The buttons of the night, with the star and what the engine is doing."""

import math
from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QToolBar

from massgui.files.results import Row
from massgui.observing.status import LinkState, Status
from massgui.ui.widgets.parts import ElidedLabel, holding, label, row


class ToolBar(QToolBar):
    def __init__(self, left: Sequence[QAction], right: Sequence[QAction]) -> None:
        super().__init__("Commands", movable=False)
        self.setObjectName("commands")
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.star, self.activity = ElidedLabel(), label(role="muted")
        self.star.setFont(label(scale=1.2).font())
        self.progress = QProgressBar(maximum=1000, textVisible=False)
        self.progress.setFixedSize(90, 7)
        self.emulated = label("EMULATED", "badge")
        self.emulated.setToolTip("These counts are simulated, and so marked in their files")
        middle = holding(row(self.star, self.activity, self.progress, self.emulated, spacing=10))
        middle.setContentsMargins(12, 0, 8, 0)
        middle.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addActions(left)
        self.addWidget(middle)
        self.addActions(right)

    def show_status(self, status: Status, restoring: bool) -> None:
        airmass = f", airmass {status.airmass:.2f}" if math.isfinite(status.airmass) else ""
        self.star.setText(f"{status.star.name}{airmass}" if status.star else "No star")
        doing = [status.activity, "Restoring the night" * restoring]
        self.activity.setText(" · ".join(filter(None, doing)))
        self.progress.setValue(round(1000 * status.progress))
        self.progress.setVisible(bool(status.task))
        self.emulated.setVisible(status.emulated and status.link is not LinkState.CONNECTING)

    def show_followed(self, rows: Sequence[Row]) -> None:
        """Name the star of a night that another program observes, while no unit is connected."""
        parts = ["Following"]
        if rows and rows[-1].star:
            parts.append(rows[-1].star)
        if rows and math.isfinite(rows[-1].airmass):
            parts.append(f"airmass {rows[-1].airmass:.2f}")
        self.star.setText(" · ".join(parts))
