"""What all plots share: the theme, a caption with its key, and saving as a picture."""

import html
import re
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRect, QRectF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QPainter, QPaintEvent
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QGraphicsTextItem, QMenu

from massgui.errors import InputError, describe
from massgui.files.plain.atomic import check_output
from massgui.ui.plots.repainting import repaint_queue
from massgui.ui.plots.scales import Ticks, linear_ticks
from massgui.ui.theme import Theme, current_theme
from massgui.ui.widgets.file_chooser import choose_path, file_stem
from restoration.channels import CHANNELS

Colour = Callable[[Theme], Any]
KeyEntry = tuple[str, Any, Colour]  # a name, its mark or line style, and its colour

SOLID, DASHED, DOTTED = Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine
DASH_DOT = Qt.PenStyle.DashDotLine
# pyqtgraph's symbol for each channel, and its character for a key. Shapes still differ all in red.
CHANNEL_SYMBOLS = {"o": "●", "s": "■", "t1": "▲", "d": "◆"}
_MARKS: dict[object, str] = {SOLID: "━", DASHED: "╍", DOTTED: "┅", DASH_DOT: "╸╺"}


def faded(colour: str, opacity: float) -> Any:
    """Return the colour with this opacity, from 0 to 1."""
    result = pg.mkColor(colour)
    result.setAlphaF(opacity)
    return result


def _markup(text: str) -> str:
    """Return the text as HTML, with `m^(1/3)` as a superscript."""
    return re.sub(r"\^\((.*?)\)", r"<sup>\1</sup>", html.escape(text))


def channel_colour(channel: int) -> Colour:
    """Return the colour of a channel, from 0 for A to 3 for D."""
    return lambda theme: theme.channels[channel]


def channel_key() -> list[KeyEntry]:
    """Return the key to the four channels' symbols."""
    marks = CHANNEL_SYMBOLS.values()
    return [(CHANNELS[i], mark, channel_colour(i)) for i, mark in enumerate(marks)]


class Plot(pg.PlotWidget):
    """A plot that follows the theme. `left` and `bottom` are the labels of its axes."""

    save_failed = Signal(str)  # the reason, for the observer
    has_caption_above = True  # if not, the plot places its caption itself

    def __init__(
        self, caption: str, left: str = "", bottom: str = "", bottom_axis: Any = None
    ) -> None:
        super().__init__(
            axisItems={"bottom": bottom_axis} if bottom_axis else None, enableMenu=False
        )
        self.theme = current_theme()
        self._painters: list[Callable[[Theme], object]] = []
        # Pens count device pixels, and one of those is too faint on a dense screen.
        self._line_width = max(int(self.devicePixelRatioF()), 1)
        self._labels = {"left": left, "bottom": bottom}
        self._ticks: dict[str, Ticks] = {}
        self._caption = caption
        self._key: list[tuple[str, str, Colour]] = []
        self.caption_item = QGraphicsTextItem(self.plotItem)
        self._caption_html = ""
        self.caption_item.setPos(4, 0)
        self.plotItem.setContentsMargins(2, self.fontMetrics().height() + 8, 10, 2)
        self.plotItem.hideButtons()
        self.plotItem.showGrid(x=True, y=True, alpha=0.13)
        self.plotItem.setMouseEnabled(False, False)
        self.plotItem.disableAutoRange()
        self.setMinimumSize(160, 64)
        self.setAcceptDrops(False)  # a file that is dropped here is for the window
        for side in self._labels:
            self.getAxis(side).enableAutoSIPrefix(False)
            self.getAxis(side).setStyle(maxTickLevel=0)
        self.setAccessibleName(caption)
        self.follow_theme(self._paint_frame)
        self.paint_time_s = 0.0
        self.setViewportUpdateMode(self.ViewportUpdateMode.NoViewportUpdate)
        self.scene().changed.connect(self.repaint_soon)
        self.plotItem.geometryChanged.connect(self._fit_caption)

    def repaint_soon(self) -> None:
        repaint_queue().add(self)

    def paintEvent(self, event: QPaintEvent) -> None:
        start_s = time.perf_counter()
        super().paintEvent(event)
        self.paint_time_s = time.perf_counter() - start_s

    def follow_theme(self, paint: Callable[[Theme], object]) -> None:
        """Call `paint` now, and again whenever the theme changes."""
        self._painters.append(paint)
        paint(self.theme)

    def restyle(self, theme: Theme) -> None:
        self.theme = theme
        for paint in self._painters:
            paint(theme)

    def set_caption(self, caption: str, key: Iterable[KeyEntry] = ()) -> None:
        """Write the caption above the plot, followed by the key to its marks and lines."""
        self._caption = caption
        self._key = [(name, _MARKS.get(mark, str(mark)), colour) for name, mark, colour in key]
        self.setAccessibleName(caption)
        self.paint_caption(self.theme)

    def add_line(self, colour: Colour, style: Qt.PenStyle = SOLID, smooth: bool = True) -> Any:
        item = pg.PlotCurveItem(connect="finite", antialias=smooth)
        if self._line_width > 1 and style is SOLID:
            item.setSegmentedLineMode("on")  # Qt is slow to join a wide line
        self.follow_theme(lambda theme: item.setPen(self._pen(colour(theme), style)))
        self.addItem(item)
        return item

    def add_points(
        self, colour: Colour, symbol: str = "o", size: int = 6, hollow: bool = False
    ) -> Any:
        item = pg.ScatterPlotItem(symbol=symbol, size=size)

        def paint(theme: Theme) -> None:
            item.setPen(self._pen(colour(theme)) if hollow else None)
            item.setBrush(pg.mkBrush(None if hollow else colour(theme)))

        self.follow_theme(paint)
        self.addItem(item)
        return item

    def add_error_bars(self, colour: Colour) -> Any:
        """Add error bars. Their data are pairs of ends, as `scales.bars` makes them."""
        item = self.add_line(colour, smooth=False)
        item.opts["connect"] = "pairs"
        return item

    def add_rule(self, angle: int, colour: Colour, style: Qt.PenStyle = DASHED) -> Any:
        item = pg.InfiniteLine(angle=angle)
        self.follow_theme(lambda theme: item.setPen(self._pen(colour(theme), style)))
        self.addItem(item, ignoreBounds=True)
        return item

    def add_text(self, colour: Colour, anchor: tuple[float, float]) -> Any:
        """Add a hidden label. `anchor` is the point of it that `setPos` places, in shares."""
        item = pg.TextItem(anchor=anchor)
        item.hide()
        self.follow_theme(lambda theme: item.setColor(colour(theme)))
        self.addItem(item)
        return item

    def _pen(self, colour: Any, style: Qt.PenStyle = SOLID) -> Any:
        return pg.mkPen(colour, style=style, width=self._line_width)

    def set_right_margin(self, pixels: int) -> None:
        left, top, _, bottom = self.plotItem.getContentsMargins()
        self.plotItem.setContentsMargins(left, top, pixels, bottom)

    def set_label(self, side: str, text: str) -> None:
        if text != self._labels[side]:
            self._labels[side] = text
            self._paint_frame(self.theme)

    def set_ticks(self, side: str, ticks: Ticks) -> None:
        if ticks != self._ticks.get(side):  # an axis is slow to lay out
            self._ticks[side] = ticks
            self.getAxis(side).setTicks([ticks])

    def set_linear_range(self, side: str, top: float, labels: int = 0) -> None:
        """Let an axis run from 0 to `top`, with few enough labels for a small plot."""
        top = top if top > 0 else 1.0
        if side == "left":  # pyqtgraph leaves out a label that is too near the edge
            self.setYRange(-0.16 * top, top, padding=0)
        else:
            self.setXRange(-0.04 * top, top, padding=0)
        self.set_ticks(side, linear_ticks(top, labels or (3 if side == "left" else 5)))

    def fill_menu(self, menu: QMenu, event: QContextMenuEvent) -> None:
        menu.addAction("Save as PNG…", lambda: self._ask_and_save("PNG image (*.png)", "png"))
        menu.addAction("Save as SVG…", lambda: self._ask_and_save("SVG drawing (*.svg)", "svg"))

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.fill_menu(menu, event)
        menu.popup(event.globalPos())

    def draw_on(self, painter: QPainter, target: QRectF) -> None:
        for item in self.scene().items():  # cached text would be drawn as pixels
            item.setCacheMode(item.CacheMode.NoCache)
        self.render(painter, target, self.viewport().rect())

    def save(self, path: Path) -> None:
        """Save the plot as SVG if the name says so, or else as a picture. Raises InputError."""
        check_output(path)
        if path.suffix.lower() == ".svg":
            drawing = QSvgGenerator()
            painter = QPainter()
            drawing.setFileName(str(path))
            drawing.setSize(self.size())
            drawing.setViewBox(QRect(self.rect()))
            drawing.setResolution(self.logicalDpiX())
            if saved := painter.begin(drawing):
                painter.fillRect(self.rect(), pg.mkColor(self.theme.plot))
                self.draw_on(painter, QRectF(self.rect()))
                painter.end()
        else:
            saved = self.grab().save(str(path))
        if not saved:
            raise InputError(f"{path}: cannot be written; name a .png or .svg in your own folder")

    def _ask_and_save(self, kind: str, suffix: str) -> None:
        name = f"{file_stem(self._caption.partition('(')[0])}.{suffix}"
        if path := choose_path(self, "save", f"Save the plot: {self._caption}", name, kind):
            try:
                self.save(path)
            except InputError as error:
                self.save_failed.emit(describe(error))

    def _paint_frame(self, theme: Theme) -> None:
        self.setBackground(theme.plot)
        for side, text in self._labels.items():
            axis = self.getAxis(side)
            axis.setPen(theme.muted)
            axis.setTextPen(theme.muted)
            if text:
                axis.setLabel(_markup(text), color=theme.muted)
        self.paint_caption(theme)

    def paint_caption(self, theme: Theme) -> None:
        # Spaces that do not break keep each entry of the key together on a narrow plot.
        key = "".join(
            f"&nbsp;&nbsp; <span style='color:{colour(theme)}'>"
            f"{mark}&nbsp;{html.escape(name).replace(' ', '&nbsp;')}</span>"
            for name, mark, colour in self._key
        )
        self.write_caption(f"<span style='color:{theme.text}'>{_markup(self._caption)}</span>{key}")

    def write_caption(self, markup: str) -> None:
        """Show this HTML as the caption."""
        if markup != self._caption_html:
            self._caption_html = markup
            self.caption_item.setHtml(markup)
            self._fit_caption()

    def _fit_caption(self) -> None:
        """Wrap the caption at the plot's width, and leave it room for all its lines."""
        if not self.has_caption_above:
            return
        width_px = self.plotItem.geometry().width() - self.caption_item.x()
        if width_px != self.caption_item.textWidth():
            self.caption_item.setTextWidth(width_px)
        line_px = self.fontMetrics().height()
        lines = max(round((self.caption_item.boundingRect().height() - 8) / line_px), 1)
        left, top, right, bottom = self.plotItem.getContentsMargins()
        if top != lines * line_px + 8:
            self.plotItem.setContentsMargins(left, lines * line_px + 8, right, bottom)
