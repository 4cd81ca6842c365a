"""A grid's response to a thin layer, with nodes to drag, add and remove."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QMouseEvent
from PySide6.QtWidgets import QMenu

from massgui.pipeline.studies.design import Design
from massgui.ui.plots.base import DASHED, DOTTED, SOLID
from massgui.ui.plots.instrument.design import HeightPlot
from massgui.ui.theme import Theme, current_theme

_REACH_PX = 7


class ResponsePlot(HeightPlot):
    """The share of a thin layer that each node takes, against the height of that layer."""

    grid_changed = Signal(list)  # heights in km

    def __init__(self) -> None:
        super().__init__("")
        key = [
            ("layers", SOLID, lambda theme: theme.accent),
            ("total", DASHED, lambda theme: theme.text),
        ]
        self.set_caption("Thin-layer response (drag a node; double-click to add or remove)", key)
        self.plotItem.showGrid(x=False, y=True)
        self.set_linear_range("left", 1.7)
        # Even and odd layers each share one curve, so any grid needs only two.
        self._layers = [
            self.add_line(lambda theme: theme.accent),
            self.add_line(lambda theme: theme.good),
        ]
        self.total = self.add_line(lambda theme: theme.text, DASHED)
        self.nodes: list[Any] = []
        self._heights_km: list[float] = []
        self.follow_theme(self._paint_nodes)

    def show_design(self, design: Design) -> None:
        dragging = any(node.moving for node in self.nodes)
        places = np.log10(design.heights_m / 1e3) if dragging else self.span(design)
        self.total.setData(places, design.response.total)
        for parity, curve in enumerate(self._layers):
            shares = design.response.shares[:, parity::2].T
            apart = np.column_stack([shares, np.full(len(shares), np.nan)])
            curve.setData(np.tile(np.append(places, places[-1]), len(shares)), apart.ravel())
        if not dragging:
            self._place_nodes(design.instrument.grid_km)

    def toggle_node(self, position: QPointF) -> None:
        """Remove the node at this pixel, or add one."""
        near = self._node_near(position)
        heights = self._heights_km.copy()
        if near is None:
            heights.append(_rounded_km(self.plotItem.vb.mapSceneToView(position).x()))
        elif len(heights) > 1:
            del heights[near]
        self.grid_changed.emit(heights)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.plotItem.vb.sceneBoundingRect().contains(event.position()):
            self.toggle_node(event.position())

    def fill_menu(self, menu: QMenu, event: QContextMenuEvent) -> None:
        position = QPointF(event.pos())
        near = self._node_near(position)
        text = "Add a node here" if near is None else f"Remove {self._heights_km[near]:g} km"
        menu.addAction(text, lambda: self.toggle_node(position))
        super().fill_menu(menu, event)

    def _node_near(self, position: QPointF) -> int | None:
        pixels = [self.plotItem.vb.mapViewToScene(node.pos()).x() for node in self.nodes]
        distances = np.abs(np.array([*pixels, math.inf]) - position.x())
        return int(distances.argmin()) if distances.min() <= _REACH_PX else None

    def _place_nodes(self, heights_km: tuple[float, ...]) -> None:
        while len(self.nodes) > len(heights_km):
            self.removeItem(self.nodes.pop())
        while len(self.nodes) < len(heights_km):
            node = pg.InfiniteLine(movable=True, bounds=(-2, math.log10(50)))
            node.addMarker("o", 0.95, 11)
            node.setCursor(Qt.CursorShape.SizeHorCursor)
            node.sigDragged.connect(self._dragged)
            self.addItem(node, ignoreBounds=True)
            self.nodes.append(node)
        self._heights_km = list(heights_km)
        for node, km in zip(self.nodes, heights_km, strict=True):
            node.setValue(math.log10(km))
        self._paint_nodes(current_theme())

    def _dragged(self, node: Any) -> None:
        self._heights_km[self.nodes.index(node)] = _rounded_km(node.value())
        self.grid_changed.emit(self._heights_km.copy())

    def _paint_nodes(self, theme: Theme) -> None:
        for node in self.nodes:
            node.setPen(theme.warning, style=DOTTED)
            node.setHoverPen(theme.text, width=2)


def _rounded_km(place: float) -> float:
    return float(f"{10**place:.2g}")
