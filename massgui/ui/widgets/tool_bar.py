"""The buttons of the night, with the star and what the engine is doing."""

import math
from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QToolBar, QToolButton

from massgui.models.row import Row
from massgui.observing.status import LinkState, Status
from massgui.ui.widgets.parts import ElidedLabel, container, label, named, row


class ToolBar(QToolBar):
    """The tool bar.

    `left` begins with Connect, which turns into Disconnect. `demo` is shown only in the demo.
    """

    def __init__(self, left: Sequence[QAction], demo: QAction, right: Sequence[QAction]) -> None:
        super().__init__("Commands", movable=False)
        self.setObjectName("commands")
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.star = ElidedLabel()
        self.activity = label(role="muted")
        self.star.setFont(label(scale=1.2).font())
        self.progress = named(QProgressBar(maximum=1000, textVisible=False), "Progress")
        self.progress.setFixedSize(90, 7)
        self.emulated = label("EMULATED", "badge")
        self.emulated.setToolTip("These counts are simulated, and so marked in their files")
        self.demo_button = QToolButton()
        self.demo_button.setDefaultAction(demo)
        parts = (self.star, self.activity, self.progress, self.emulated, self.demo_button)
        middle = container(row(*parts, spacing=10))
        middle.setContentsMargins(12, 0, 0, 0)
        middle.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addActions(left)
        self.addWidget(middle)
        self.addActions(right)
        # If its width followed its text, Stop would come to lie where Start was.
        link = self.widgetForAction(left[0])
        metrics = link.fontMetrics()
        longer_px = metrics.horizontalAdvance("Disconnect") - metrics.horizontalAdvance(
            left[0].text()
        )
        link.setFixedWidth(link.sizeHint().width() + longer_px)

    def show_status(self, status: Status, restoring: bool) -> None:
        airmass = f", airmass {status.airmass:.2f}" if math.isfinite(status.airmass) else ""
        self.star.setText(f"{status.star.name}{airmass}" if status.star else "No star")
        doing = [status.activity, "Restoring the night" if restoring else ""]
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
