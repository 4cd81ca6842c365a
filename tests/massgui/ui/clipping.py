"""Finding text that does not fit the room that the window gives it."""

from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QHeaderView,
    QLabel,
    QLineEdit,
    QTableView,
    QTextEdit,
    QWidget,
)

from massgui.ui.plots.base import Plot
from massgui.ui.widgets.parts import ElidedLabel


def clipped_texts(window):
    """Return each text on screen that is cut off, or that must be scrolled sideways to be read."""
    shown = [x for x in window.findChildren(QWidget) if x.isVisible() and x.window() is window]
    return [f"{type(x).__name__}: {text}" for x in shown for text in _clipped_in(x)]


def _clipped_in(widget):
    if isinstance(widget, ElidedLabel):
        if "…" in widget.shown_text and "…" not in widget.text():
            yield widget.shown_text
    elif isinstance(widget, QLabel) and widget.wordWrap():
        if widget.text() and _wrapped_height_px(widget) > widget.height():
            yield widget.text()
    elif isinstance(widget, QLabel | QAbstractButton):
        if widget.text() and (_is_squeezed(widget) or _sticks_out(widget)):
            yield widget.text()
    elif isinstance(widget, QLineEdit):
        if _width_px(widget, widget.placeholderText()) > widget.width() - 10:
            yield widget.placeholderText()
    elif isinstance(widget, QTextEdit):
        if widget.document().size().height() > widget.viewport().height():
            yield widget.toPlainText()
    elif isinstance(widget, Plot):
        yield from _clipped_captions(widget)
    elif isinstance(widget, QAbstractItemView) and not isinstance(widget, QHeaderView):
        yield from _clipped_cells(widget)


def _width_px(widget, text):
    return widget.fontMetrics().horizontalAdvance(text)


def _wrapped_height_px(label):
    """QLabel.heightForWidth would give the label's least height, whatever its text needs."""
    twin = QLabel(label.text(), wordWrap=True, font=label.font(), textFormat=label.textFormat())
    return twin.heightForWidth(label.width())


def _is_squeezed(widget):
    if isinstance(widget, QLabel):
        return widget.sizeHint().width() > widget.width()
    return _width_px(widget, widget.text().replace("&", "")) + 12 > widget.width()


def _sticks_out(widget):
    """Return whether any of the widgets that hold this one cuts off its right end."""
    holder = widget
    while holder := holder.parentWidget():
        if widget.mapTo(holder, widget.rect().topRight()).x() >= holder.width():
            return True
    return False


def _clipped_captions(plot):
    caption = plot.caption_item
    box = caption.sceneBoundingRect().adjusted(4, 4, -4, -4)  # without the document's margin
    box.setWidth(caption.document().idealWidth() - 8)
    if box.right() > plot.width() or box.intersects(plot.plotItem.vb.sceneBoundingRect()):
        yield caption.toPlainText()


def _clipped_cells(view):
    if view.horizontalScrollBar().maximum():
        yield f"{view.accessibleName()} scrolls sideways"
    if not isinstance(view, QTableView):
        return
    for column in range(view.model().columnCount()):
        if view.isColumnHidden(column):
            continue
        for line in range(view.model().rowCount()):
            text = view.model().index(line, column).data() or ""
            room_px = view.columnWidth(column) - 6
            lines = view.rowHeight(line) // view.fontMetrics().height() if view.wordWrap() else 1
            if _width_px(view, text) > room_px * lines:
                yield text
