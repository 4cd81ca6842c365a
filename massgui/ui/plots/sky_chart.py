"""The sky as seen from below: north up, east to the left."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal

from massgui.sky.ranking import Candidate
from massgui.sky.site import Direction
from massgui.sky.stars import Star
from massgui.ui.plots.base import DASHED, Plot
from massgui.ui.theme import Theme

_AROUND = np.linspace(0, 2 * np.pi, 121)
_MAX_NAMES = 14


def _place(direction: Direction) -> tuple[float, float]:
    """Return x and y on the chart, in degrees from the zenith."""
    azimuth = math.radians(direction.azimuth_deg)
    distance = 90 - direction.altitude_deg
    return -distance * math.sin(azimuth), distance * math.cos(azimuth)


class SkyChart(Plot):
    """The stars that are up, with the Moon and the horizon limit. A click picks a star."""

    picked = Signal(object)  # a Star

    def __init__(self) -> None:
        super().__init__("")
        self._up: dict[Star, tuple[float, float]] = {}
        self.setAspectLocked(True)
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.setRange(xRange=(-103, 103), yRange=(-103, 103), padding=0)
        self.add_line(lambda theme: theme.muted).setData(90 * np.cos(_AROUND), 90 * np.sin(_AROUND))
        self.limit = self.add_line(lambda theme: theme.warning, DASHED)
        self.unfit = self.add_points(lambda theme: theme.line)
        self.fit = self.add_points(lambda theme: theme.text)
        self.moon = self.add_points(lambda theme: theme.warning, size=18)
        self.current = self.add_points(lambda theme: theme.good, size=22, hollow=True)
        self.selected = self.add_points(lambda theme: theme.accent, "s", 20, hollow=True)
        self._names = [self._text("", (0.5, -0.2)) for _ in range(_MAX_NAMES + 1)]
        self._cardinals = [self._text(letter, (0.5, 0.5)) for letter in "NESW"]
        for quarter, letter in enumerate(self._cardinals):
            letter.setPos(*_place(Direction(-6, 90 * quarter)))
        for stars in (self.fit, self.unfit):
            stars.sigClicked.connect(lambda _, points: self.picked.emit(points[0].data()))
        self.follow_theme(self._paint_texts)
        key = [
            ("horizon limit", DASHED, lambda theme: theme.warning),
            ("observed", "○", lambda theme: theme.good),
        ]
        self.set_caption("Sky", key)

    def show_sky(
        self, ranking: Sequence[Candidate], horizon_deg: float, moon: Direction, lit: float
    ) -> None:
        self.limit.setData(*(90 - horizon_deg) * np.array([np.cos(_AROUND), np.sin(_AROUND)]))
        self._up = {x.star: _place(x.direction) for x in ranking if x.direction.altitude_deg > 0}
        fit = [x.star for x in ranking if x.star in self._up and not x.obstacle]
        unfit = [x.star for x in ranking if x.star in self._up and x.obstacle]
        for item, stars in ((self.fit, fit), (self.unfit, unfit)):
            sizes = [max(10 - 2 * star.magnitude, 3) for star in stars]
            item.setData(pos=self._places(stars), size=sizes or 1, data=stars)
        names = [(f"Moon, {lit:.0%}", _place(moon))] if moon.altitude_deg > 0 else []
        self.moon.setData(pos=np.array([place for _, place in names]).reshape(-1, 2))
        for x in ranking:
            place = self._up.get(x.star)
            if place and not x.obstacle and all(self._apart(place, other) for _, other in names):
                names.append((x.star.name, place))
        for index, item in enumerate(self._names):
            text, place = names[index] if index < len(names) else ("", (0.0, 0.0))
            item.setText(text)
            # Near the rim a name stands on the inner side, or the plot's edge would cut it.
            item.setAnchor((np.interp(place[0], (-90, -55, 55, 90), (0.1, 0.5, 0.5, 0.9)), -0.2))
            item.setPos(*place)

    def mark(self, current: Star | None, selected: Star | None) -> None:
        self.current.setData(pos=self._places([current]))
        self.selected.setData(pos=self._places([selected]))

    def _places(self, stars: Sequence[Star | None]) -> np.ndarray:
        return np.array([self._up[x] for x in stars if x and x in self._up]).reshape(-1, 2)

    def _text(self, text: str, anchor: tuple[float, float]) -> pg.TextItem:
        item = pg.TextItem(text, anchor=anchor)
        self.addItem(item)
        return item

    def _paint_texts(self, theme: Theme) -> None:
        for item in (*self._names, *self._cardinals):
            item.setColor(theme.muted)

    def _apart(self, a: tuple[float, float], b: tuple[float, float]) -> bool:
        """Return whether names at these two places would not overlap."""
        metrics = self.fontMetrics()
        px_per_deg = min(self.width(), self.height() - 2 * metrics.height()) / 200
        across_px, down_px = (abs(p - q) * px_per_deg for p, q in zip(a, b, strict=True))
        return bool(
            across_px > metrics.horizontalAdvance("Alpheratz") or down_px > metrics.height()
        )
