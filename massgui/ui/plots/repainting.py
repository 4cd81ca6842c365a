"""Repainting plots a few at a time.

A new row changes up to sixteen plots. Qt would paint them all in one go, and the window would not
answer meanwhile. Here they queue, and keys and clicks are handled between them.
"""

from functools import cache
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication
from shiboken6 import isValid

if TYPE_CHECKING:
    from massgui.ui.plots.base import Plot

_TURN_S = 0.005  # of painting, by what each plot took the last time


class RepaintQueue(QObject):
    """The plots that wait to be repainted, of which each turn of the event loop takes a few."""

    def __init__(self) -> None:
        super().__init__(QApplication.instance())
        self._waiting: list[Plot] = []
        self._timer = QTimer(self, interval=1)
        self._timer.timeout.connect(self._take_turn)

    @property
    def is_empty(self) -> bool:
        return not self._waiting

    def add(self, plot: "Plot") -> None:
        """Have this plot repainted soon. One that is waiting already keeps its place."""
        if plot.isVisible() and plot not in self._waiting:
            self._waiting.append(plot)
            if not self._timer.isActive():
                self._timer.start()

    def _take_turn(self) -> None:
        spent_s = 0.0
        while self._waiting and spent_s < _TURN_S:
            plot = self._waiting.pop(0)
            if isValid(plot):  # its window may have been closed
                plot.viewport().update()
                spent_s += plot.paint_time_s
        if not self._waiting:
            self._timer.stop()


@cache
def repaint_queue() -> RepaintQueue:
    """Return the one queue that all plots share."""
    return RepaintQueue()
