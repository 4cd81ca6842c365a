"""Small widgets and layouts, made the same way everywhere."""

import html
from collections.abc import Callable, Iterable

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QSplitter,
    QWidget,
)

STRETCH = None
Part = QWidget | QLayout | None


def label(text: str = "", role: str = "", scale: float = 1.0, wrap: bool = False) -> QLabel:
    """Always plain text, so that a name with a < in it stays a name."""
    widget = QLabel(text, wordWrap=wrap, textFormat=Qt.TextFormat.PlainText)
    widget.setProperty("role", role)
    if scale != 1:
        font = widget.font()
        font.setPointSizeF(font.pointSizeF() * scale)
        widget.setFont(font)
    return widget


class ElidedLabel(QLabel):
    """Gives way in its middle when room is short; the tooltip has all of it."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def setText(self, text: str) -> None:
        if text != self.text():
            super().setText(text)
            self.setToolTip(f"<p>{html.escape(text)}</p>" if text else "")

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideMiddle, self.width()
        )
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


def button(text: str, tip: str, on_click: Callable[[], object]) -> QPushButton:
    widget = QPushButton(text, autoDefault=False)
    widget.setToolTip(tip)
    widget.clicked.connect(lambda: on_click())
    return widget


def choice(items: Iterable[tuple[str, object]], tip: str) -> QComboBox:
    """From (text, value) pairs."""
    widget = QComboBox()
    widget.setToolTip(tip)
    for text, value in items:
        widget.addItem(text, value)
    return widget


def row(*parts: Part, spacing: int = 6) -> QBoxLayout:
    return _box(QBoxLayout.Direction.LeftToRight, parts, spacing)


def column(*parts: Part, spacing: int = 6) -> QBoxLayout:
    return _box(QBoxLayout.Direction.TopToBottom, parts, spacing)


def _box(direction: QBoxLayout.Direction, parts: Iterable[Part], spacing: int) -> QBoxLayout:
    box = QBoxLayout(direction)
    box.setContentsMargins(0, 0, 0, 0)
    box.setSpacing(spacing)
    for part in parts:
        if part is STRETCH:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part)
        elif part is not None:
            box.addWidget(part, int(isinstance(part, QSplitter | ElidedLabel)))
    return box


def holding(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def splitter(name: str, vertical: bool, *shares: tuple[QWidget, int]) -> QSplitter:
    """The window remembers its sizes under this name."""
    widget = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    widget.setObjectName(name)
    widget.setChildrenCollapsible(False)
    for index, (part, share) in enumerate(shares):
        widget.addWidget(part)
        widget.setStretchFactor(index, share)
    widget.setSizes([1000 * share for _, share in shares])
    return widget
