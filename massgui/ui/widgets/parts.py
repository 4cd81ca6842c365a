"""Small widgets and layouts, made the same way everywhere."""

import html
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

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
AnyWidget = TypeVar("AnyWidget", bound=QWidget)


def named(widget: AnyWidget, name: str) -> AnyWidget:
    """Give a control the name by which a screen reader announces it, and return it."""
    widget.setAccessibleName(name)
    return widget


def label(text: str = "", role: str = "", scale: float = 1.0, wrap: bool = False) -> QLabel:
    """Make a label. It is always plain text, so that a name with a < in it stays a name."""
    widget = QLabel(text, wordWrap=wrap, textFormat=Qt.TextFormat.PlainText)
    widget.setProperty("role", role)
    if scale != 1:
        font = widget.font()
        font.setPointSizeF(font.pointSizeF() * scale)
        widget.setFont(font)
    return widget


class ElidedLabel(QLabel):
    """A label that leaves out its middle when room is short. Its tooltip has the whole text."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._short_text = ""

    @property
    def shown_text(self) -> str:
        """The text as it is drawn in the room that the label has now."""
        metrics = self.fontMetrics()
        text = self.text()
        if self._short_text and metrics.horizontalAdvance(text) > self.width():
            text = self._short_text
        return metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, self.width())

    def setText(self, text: str, short_text: str = "") -> None:
        """Set the text. If `short_text` is given, it is drawn when the text does not fit."""
        self._short_text = short_text
        if text != self.text():
            super().setText(text)
            self.setToolTip(f"<p>{html.escape(text)}</p>" if text else "")

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), self.shown_text)


def button(text: str, tip: str, on_click: Callable[[], object]) -> QPushButton:
    """Make a button. One that shows only a symbol takes its accessible name from the tip."""
    widget = QPushButton(text, autoDefault=False)
    widget.setToolTip(tip)
    has_words = any(character.isalpha() for character in text)
    widget.setAccessibleName(text.removesuffix("…") if has_words else tip)
    widget.clicked.connect(lambda: on_click())
    return widget


def choice(items: Iterable[tuple[str, object]], tip: str) -> QComboBox:
    """Make a drop-down list from (text, value) pairs. The tip is also its accessible name."""
    widget = named(QComboBox(), tip)
    widget.setToolTip(tip)
    for text, value in items:
        widget.addItem(text, value)
    return widget


def row(*parts: Part, spacing: int = 6) -> QBoxLayout:
    """Lay the parts out from left to right. STRETCH stands for room that is left empty."""
    return _box(QBoxLayout.Direction.LeftToRight, parts, spacing)


def column(*parts: Part, spacing: int = 6) -> QBoxLayout:
    """Lay the parts out from top to bottom. STRETCH stands for room that is left empty."""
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
        elif isinstance(part, QSplitter | ElidedLabel):
            box.addWidget(part, stretch=1)
        elif part is not None:
            box.addWidget(part)
    return box


def container(layout: QLayout) -> QWidget:
    """Make a plain widget around a layout."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def split_row(name: str, *shares: tuple[QWidget, int]) -> QSplitter:
    """Make a splitter of (widget, share) pairs side by side. It is remembered under the name."""
    return _splitter(Qt.Orientation.Horizontal, name, shares)


def split_column(name: str, *shares: tuple[QWidget, int]) -> QSplitter:
    """Make a splitter of (widget, share) pairs, top to bottom. It is remembered under the name."""
    return _splitter(Qt.Orientation.Vertical, name, shares)


def _splitter(
    orientation: Qt.Orientation, name: str, shares: Sequence[tuple[QWidget, int]]
) -> QSplitter:
    widget = QSplitter(orientation)
    widget.setObjectName(name)
    widget.setChildrenCollapsible(False)
    for index, (part, share) in enumerate(shares):
        widget.addWidget(part)
        widget.setStretchFactor(index, share)
    widget.setSizes([1000 * share for _, share in shares])
    return widget
