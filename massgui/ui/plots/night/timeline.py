"""What all plots against UTC share: the axis, the twilight, and pointing at a time."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QMouseEvent, QPainter
from PySide6.QtWidgets import QMenu

from massgui.sky.site import Site
from massgui.sky.times import utc
from massgui.ui.plots.base import DOTTED, Plot, faded

Span = tuple[float, float]  # the first and the last time, in seconds since 1970

LEFT_PX, RIGHT_PX = 52, 102  # the same for all, so that their times line up
_DAY_S = 86400
_STEPS_S: tuple[int, ...] = (10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200)
_STEPS_S += tuple(days * _DAY_S for days in (1, 2, 7, 28, 91, 364, 1820))
_LABEL_PX = 85
_TWILIGHTS_DEG = (-18.0, -12.0)  # the shade deepens as the Sun rises above each
_LONGEST_SHADED_S = 8 * _DAY_S


def twilight_spans(site: Site, first_s: float, last_s: float) -> list[Span]:
    """Return the times in which the Sun is above -18°, and then those in which it is above -12°."""
    if last_s - first_s > _LONGEST_SHADED_S:
        return []
    times_s = np.linspace(first_s, last_s, math.ceil((last_s - first_s) / 1800) + 2)
    altitudes_deg = np.array([site.sun_altitude_deg(time_s) for time_s in times_s])
    spans: list[Span] = []
    for limit_deg in _TWILIGHTS_DEG:
        above = altitudes_deg - limit_deg
        before = np.flatnonzero((above[:-1] > 0) != (above[1:] > 0))
        shares = above[before] / (above[before] - above[before + 1])
        edges = (times_s[before] + shares * (times_s[1] - times_s[0])).tolist()
        if above[0] > 0:
            edges.insert(0, first_s)
        if above[-1] > 0:
            edges.append(last_s)
        spans += zip(edges[::2], edges[1::2], strict=True)
    return spans


class UtcAxis(pg.AxisItem):
    """An axis of UTC. pyqtgraph's own gives a whole night a single label on a narrow plot."""

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[int, list[int]]]:
        least_s = (high - low) * _LABEL_PX / max(size, 1)
        step = next((x for x in _STEPS_S if x >= least_s), _STEPS_S[-1])
        first = math.ceil(low / step) * step
        return [(step, list(range(first, int(high) + 1, step))[:50])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if spacing < 60:
            form = "%H:%M:%S"
        elif spacing < 14400:
            form = "%H:%M"
        elif spacing < _DAY_S:
            form = "%m-%d %Hh"
        else:
            form = "%Y-%m-%d"
        return [f"{utc(max(x, 0)):{form}}" for x in values]


class TimePlot(Plot):
    """A plot against UTC. Only the lowest of a stack has labels on its time axis."""

    pointed = Signal(float)  # a time; NaN when the pointer leaves
    clicked = Signal(float)
    reset = Signal()

    def __init__(self, caption: str, left: str = "") -> None:
        self._twilight: Sequence[Span] = ()
        super().__init__(caption, left, bottom_axis=UtcAxis("bottom"))
        self.getAxis("left").setWidth(LEFT_PX)
        self.getAxis("bottom").setStyle(showValues=False)
        self.set_right_margin(RIGHT_PX)
        self.plotItem.setMouseEnabled(x=True, y=False)
        self.plotItem.setLimits(xMin=-_DAY_S, xMax=8e9, minXRange=60)
        self.setCacheMode(self.CacheModeFlag.CacheNone)  # the twilight moves with the axis
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the stack takes the keys
        self._pressed_at = QPointF()
        self.pointer = self.add_rule(90, lambda theme: theme.text, DOTTED)
        self.pointer.setZValue(10)
        self.pointer.hide()
        self.setToolTip("Wheel: zoom. Drag: move. Click: hold a minute. Double-click: show all.")

    def show_span(self, span: Span, twilight: Sequence[Span]) -> None:
        """Show this stretch of time, and shade the twilight in it."""
        self._twilight = twilight
        self.setXRange(*span, padding=0)
        self.repaint_soon()

    def show_pointer(self, time_s: float) -> None:
        """Draw a line at this time, or none if it is NaN."""
        self.pointer.setVisible(math.isfinite(time_s))
        if math.isfinite(time_s):
            self.pointer.setValue(time_s)

    def fill_menu(self, menu: QMenu, event: QContextMenuEvent) -> None:
        menu.addAction("Show the whole night", self.reset.emit)
        super().fill_menu(menu, event)

    def drawBackground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        super().drawBackground(painter, rect)
        box = self.plotItem.vb.geometry()
        shade = faded(self.theme.muted, 0.13)
        for span in self._twilight:
            left, right = np.interp(span, self.viewRange()[0], (box.left(), box.right()))
            painter.fillRect(QRectF(left, box.top(), right - left, box.height()), shade)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        self.pointed.emit(self._time_at(event))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = event.position()
        super().mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        still = (event.position() - self._pressed_at).manhattanLength() < 4
        if still and event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(self._time_at(event))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = QPointF(-99, -99)  # the release that follows is no click
        self.reset.emit()

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.pointed.emit(math.nan)

    def _time_at(self, event: QMouseEvent) -> float:
        return float(self.plotItem.vb.mapSceneToView(event.position()).x())
