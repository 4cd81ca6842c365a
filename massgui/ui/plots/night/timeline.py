"""Plots against UTC."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QMouseEvent
from PySide6.QtWidgets import QMenu

from massgui.files.results import Row
from massgui.sky.times import utc
from massgui.ui.plots.base import DASHED, DOTTED, Plot
from massgui.ui.plots.scales import finite_range, set_points
from restoration.channels import Array

LEFT_PX, RIGHT_PX = 52, 66  # the same for all, so that their times line up
_DAY = 86400
_STEPS_S: tuple[int, ...] = (10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, _DAY)
_STEPS_S += tuple(days * _DAY for days in (2, 7, 28, 91, 364, 1820))
_LABEL_PX = 85
_MOST_DOTS = 150


class UtcAxis(pg.AxisItem):
    """pyqtgraph's own date axis gives a whole night a single label on a narrow plot."""

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[int, list[int]]]:
        least_s = (high - low) * _LABEL_PX / max(size, 1)
        step = next((x for x in _STEPS_S if x >= least_s), _STEPS_S[-1])
        return [(step, list(range(-(-int(low) // step) * step, int(high) + 1, step))[:50])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        form = "%H:%M:%S" if spacing < 60 else "%H:%M" if spacing < 14400 else "%m-%d %Hh"
        return [f"{utc(max(x, 0)):{form if spacing < _DAY else '%Y-%m-%d'}}" for x in values]


class TimePlot(Plot):
    pointed = Signal(float)  # a time; NaN when the pointer leaves
    clicked = Signal(float)
    reset = Signal()

    def __init__(self, caption: str, left: str = "", labelled: bool = False) -> None:
        super().__init__(caption, left, bottom_axis=UtcAxis("bottom"))
        self.getAxis("left").setWidth(LEFT_PX)
        self.getAxis("bottom").setStyle(showValues=labelled)
        self.set_right_margin(RIGHT_PX)
        self.plotItem.setMouseEnabled(x=True, y=False)
        self.plotItem.setLimits(xMin=-_DAY, xMax=8e9, minXRange=60)
        self._pressed_at = QPointF()
        self.pointer = self.add_rule(90, lambda theme: theme.text, DOTTED)
        self.pointer.setZValue(10)
        self.pointer.hide()
        self.setToolTip("Wheel: zoom. Drag: move. Click: hold a minute. Double-click: show all.")

    def fill_menu(self, menu: QMenu, event: QContextMenuEvent) -> None:
        menu.addAction("Show the whole night", self.reset.emit)
        super().fill_menu(menu, event)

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
        self._pressed_at = QPointF(-99, -99)
        self.reset.emit()

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.pointed.emit(np.nan)

    def _time_at(self, event: QMouseEvent) -> float:
        return float(self.plotItem.vb.mapSceneToView(event.position()).x())


class SeriesPlot(TimePlot):
    """One number for each accumulation. Gaps stay gaps, and rejected minutes are crosses."""

    def __init__(self, caption: str, value: Callable[[Row], float], labelled: bool = False) -> None:
        super().__init__(caption, labelled=labelled)
        self._value = value
        self.other = self.add_line(lambda theme: theme.second, DASHED)
        self.above = self.add_line(lambda theme: theme.good)
        self.above_points = self.add_points(lambda theme: theme.good, "s", 4)
        self.line = self.add_line(lambda theme: theme.accent)
        self.points = self.add_points(lambda theme: theme.accent, size=4)
        self.rejected = self.add_points(lambda theme: theme.bad, "x", 8)

    def show_rows(
        self,
        rows: Sequence[Row],
        others: Sequence[Row],
        at_least: float = 0,
        above: Array | None = None,
    ) -> None:
        """`above` is a second series for the same rows, which their flags do not concern."""
        above = np.full(len(rows), np.nan) if above is None else above
        times, values, good = self._columns(rows)
        _, other_values, other_good = self._columns(others)
        usual = np.concatenate([values[good], other_values[other_good], [at_least], above])
        top = 1.15 * finite_range(usual, (0, 0))[1] or 1.0
        _draw_series(self.line, self.points, rows, np.where(good, values, np.nan))
        _draw_series(self.above, self.above_points, rows, above)
        self.other.setData(*_broken_at_gaps(others, np.where(other_good, other_values, np.nan)))
        set_points(self.rejected, times[~good], np.minimum(values[~good], 0.95 * top))
        self.set_linear_range("left", top)

    def _columns(self, rows: Sequence[Row]) -> tuple[Array, Array, Any]:
        times, values = np.array([(x.time_s, self._value(x)) for x in rows]).reshape(-1, 2).T
        return times, values, np.array([not x.flags for x in rows], dtype=bool)


def _draw_series(line: Any, points: Any, rows: Sequence[Row], values: Array) -> None:
    times, values = _broken_at_gaps(rows, values)
    line.setData(times, values)
    broken = np.isnan(np.pad(values, 1, constant_values=np.nan))
    dotted = (broken[:-2] & broken[2:]) | (len(rows) <= _MOST_DOTS)  # a lone value has no line
    set_points(points, times[dotted], values[dotted])


def _broken_at_gaps(rows: Sequence[Row], values: Array) -> tuple[Array, Array]:
    times, durations = np.array([(x.time_s, x.duration_s) for x in rows]).reshape(-1, 2).T
    gaps = np.flatnonzero(np.diff(times) > 0.8 * (durations[1:] + durations[:-1])) + 1
    return np.insert(times, gaps, times[gaps]), np.insert(values, gaps, np.nan)
