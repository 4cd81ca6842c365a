"""Switches that make things happen to the emulated unit."""

from dataclasses import fields
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QFrame, QGroupBox, QScrollArea

from device.emulator.switches import AILMENT, FAULT, HABIT, SKY, Switches
from massgui.observing.commands import MoveByHand
from massgui.observing.engine import Engine
from massgui.ui.widgets.parts import STRETCH, column, container, row

_COLUMNS = ((SKY, FAULT), (AILMENT, HABIT))


class DemoPanel(QScrollArea):
    """The emulator's switches in their groups. Each one's tooltip tells its effect."""

    def __init__(self, engine: Engine) -> None:
        super().__init__(widgetResizable=True)
        self._switches = Switches()
        self.by_hand = _check_box(
            "I move the telescope",
            "The banner asks for each move, as at a telescope without motors",
        )
        self.by_hand.toggled.connect(lambda on: engine.send(MoveByHand(on)))
        self.boxes: dict[str, QCheckBox] = {}
        groups: dict[str, list[QCheckBox]] = {SKY: [self.by_hand]}
        for switch in fields(Switches):
            box = _check_box(switch.metadata["label"], switch.metadata["effect"])
            box.toggled.connect(partial(self._turn, switch.name))
            self.boxes[switch.name] = box
            groups.setdefault(switch.metadata["group"], []).append(box)
        columns = (column(*(_group(x, groups[x]) for x in titles), STRETCH) for titles in _COLUMNS)
        content = container(row(*columns, spacing=6))
        content.setContentsMargins(2, 6, 0, 4)
        self.setWidget(content)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedWidth(content.sizeHint().width() + self.verticalScrollBar().sizeHint().width())

    def control(self, switches: Switches) -> None:
        """Show and turn the switches of this emulator from now on."""
        self._switches = switches
        for name, box in self.boxes.items():
            box.setChecked(getattr(switches, name))

    def _turn(self, name: str, on: bool) -> None:
        setattr(self._switches, name, on)


def _check_box(text: str, effect: str) -> QCheckBox:
    box = QCheckBox(text)
    box.setToolTip(effect)
    box.setAccessibleDescription(effect)
    return box


def _group(title: str, boxes: list[QCheckBox]) -> QGroupBox:
    group = QGroupBox(title)
    layout = column(*boxes, spacing=5)
    layout.setContentsMargins(0, 4, 0, 6)
    group.setLayout(layout)
    return group
