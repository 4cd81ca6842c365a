"""Switches that make things happen to the emulated unit."""

from dataclasses import fields
from functools import partial

from PySide6.QtWidgets import QCheckBox, QDockWidget, QScrollArea

from device.emulator.switches import Switches
from massgui.observing.commands import MoveByHand
from massgui.observing.engine import Engine
from massgui.ui.widgets.parts import STRETCH, column, holding, label


class DemoPanel(QDockWidget):
    def __init__(self, engine: Engine) -> None:
        super().__init__("Demo: make it happen")
        self.setObjectName("demo panel")
        self.setFeatures(QDockWidget.DockWidgetFeature.NoDockWidgetFeatures)
        self._switches = Switches()
        self.by_hand = QCheckBox("I move the telescope")
        self.by_hand.setToolTip(
            "As at a real telescope: the banner asks, and you move off the star"
        )
        self.by_hand.toggled.connect(lambda on: engine.send(MoveByHand(on)))
        self.boxes = {x.name: QCheckBox(x.metadata["label"]) for x in fields(Switches)}
        for name, switch in self.boxes.items():
            switch.toggled.connect(partial(self._switch, name))
        layout = column(self.by_hand, *self.boxes.values(), STRETCH, spacing=10)
        layout.setContentsMargins(8, 8, 10, 8)
        scrolled = QScrollArea(widgetResizable=True)
        scrolled.setWidget(holding(layout))
        scrolled.setMinimumWidth(scrolled.sizeHint().width())
        self.setWidget(scrolled)
        heading = label("Make it happen", "muted")
        heading.setContentsMargins(8, 8, 8, 0)
        self.setTitleBarWidget(heading)

    def control(self, switches: Switches) -> None:
        """A new emulator begins with a clear sky."""
        self._switches = switches
        for name, switch in self.boxes.items():
            switch.setChecked(getattr(switches, name))

    def _switch(self, name: str, on: bool) -> None:
        setattr(self._switches, name, on)
