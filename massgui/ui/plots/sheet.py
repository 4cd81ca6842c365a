"""Drawing plots and text on something other than the screen: a page of a PDF, or a picture."""

from collections.abc import Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QTextDocument
from PySide6.QtWidgets import QApplication

from massgui.ui.plots.base import Plot
from massgui.ui.theme import Theme


class Sheet:
    """A page that is filled from the top. Its sizes are in the painter's pixels."""

    def __init__(self, painter: QPainter, width: int, height: int, theme: Theme) -> None:
        self._painter = painter
        self._theme = theme
        self._width = width
        self._height = height
        self._top = 0

    def write(self, markup: str) -> None:
        """Write HTML in which users' text has been escaped."""
        text = QTextDocument()
        text.setHtml(f"<div style='color:{self._theme.text}'>{markup}</div>")
        text.setTextWidth(self._width)
        self._painter.translate(0, self._top)
        text.drawContents(self._painter)
        self._painter.translate(0, -self._top)
        self._top += round(text.size().height()) + 8

    def draw_stack(self, shares: Sequence[tuple[Plot, float]], last: Plot) -> None:
        """Fill the page with plots, each with its share, over a last one of fixed height."""
        room = self._height - self._top - last.height()
        total = sum(share for _, share in shares)
        for plot, share in shares:
            self._draw_row([plot], int(room * share / total))
        self._draw_row([last], last.height())

    def draw_side_by_side(self, plots: Sequence[Plot], share: float) -> None:
        """Draw these plots, if there are any, in this share of the height that is left."""
        if plots:
            self._draw_row(plots, round(share * (self._height - self._top)))

    def _draw_row(self, plots: Sequence[Plot], height: int) -> None:
        """Draw the plots side by side. They are taken from their parents, and are used up."""
        width = self._width // len(plots)
        for place, plot in enumerate(plots):
            plot.setParent(None)
            plot.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
            plot.restyle(self._theme)
            plot.resize(width, height)
            plot.show()
            QApplication.sendPostedEvents(plot.plotItem)
            plot.grab()  # an axis learns how much room its labels need only by drawing them
            QApplication.sendPostedEvents(plot.plotItem)
            plot.draw_on(self._painter, QRectF(place * width, self._top, width, height))
            plot.close()
            plot.deleteLater()
        self._top += height
