"""The time axis under the time plots, with the night's events marked on it."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import zip_longest

import numpy as np

from massgui.models.row import Row
from massgui.pipeline.flags import in_words
from massgui.sky.times import utc
from massgui.ui.plots.base import KeyEntry
from massgui.ui.plots.night.timeline import RIGHT_PX, TimePlot

MARKS_KEY: tuple[KeyEntry, ...] = (
    ("Below:", "&nbsp;&nbsp;&nbsp;", lambda theme: theme.muted),
    ("star", "★", lambda theme: theme.text),
    ("background", "◆", lambda theme: theme.good),
    ("trouble", "▲", lambda theme: theme.warning),
    ("twilight", "▒", lambda theme: theme.muted),
)
_MAX_NAMES = 16
_MAX_IN_TIP = 8
_REACH_PX = 6
_UPPER, _LOWER = 0.74, 0.24  # the two lanes; a background often follows a change of star


class MarkKind(Enum):
    """The kinds of event on the time axis. Each value is the word for it in a tooltip."""

    STAR = "Star"
    BACKGROUND = "Background"
    TROUBLE = "Trouble"


@dataclass(frozen=True)
class Mark:
    """One event on the time axis. `time_s` counts seconds since 1970."""

    time_s: float
    kind: MarkKind
    words: str


def marks_of(rows: Sequence[Row]) -> list[Mark]:
    """Return each change of star, each background, and the start of each flag and note."""
    marks: list[Mark] = []
    backgrounds = {x.background_time_s: x for x in rows if math.isfinite(x.background_time_s)}
    for time_s, row in backgrounds.items():
        words = f"{row.background[3]:.2f} counts per ms in D"
        marks.append(Mark(time_s, MarkKind.BACKGROUND, words))
    star = ""
    causes: tuple[str, ...] = ()
    for row in rows:
        start_s = row.time_s - row.duration_s / 2
        if row.star and row.star != star:
            star = row.star
            marks.append(Mark(start_s, MarkKind.STAR, star))
        if new := [name for name in (*row.flags, *row.notes) if name not in causes]:
            marks.append(Mark(start_s, MarkKind.TROUBLE, in_words(new)))
        causes = (*row.flags, *row.notes)
    return marks


class MarksAxis(TimePlot):
    """The time axis with its marks. Pointing at a mark gives its time and its words."""

    has_caption_above = False

    def __init__(self) -> None:
        super().__init__("UTC")
        self.getAxis("bottom").setStyle(showValues=True)
        self.set_ticks("left", [])
        self.plotItem.setContentsMargins(2, 0, RIGHT_PX, 0)
        self.setYRange(0, 1, padding=0)
        line_px = self.fontMetrics().height()
        self.setFixedHeight(3 * line_px + 2)
        self.caption_item.setPos(8, 2 * line_px - 6)
        self.marks: Sequence[Mark] = ()
        self.points = {
            MarkKind.STAR: self.add_points(lambda theme: theme.text, "star", 11),
            MarkKind.BACKGROUND: self.add_points(lambda theme: theme.good, "d", 9),
            MarkKind.TROUBLE: self.add_points(lambda theme: theme.warning, "t1", 9),
        }
        self.names = [
            self.add_text(lambda theme: theme.text, anchor=(0, 0.5)) for _ in range(_MAX_NAMES)
        ]
        self.plotItem.sigXRangeChanged.connect(self._place_names)
        self.plotItem.vb.sigResized.connect(self._place_names)
        self.pointed.connect(self._describe)

    def show_marks(self, marks: Sequence[Mark]) -> None:
        self.marks = sorted(marks, key=lambda mark: mark.time_s)
        for kind, points in self.points.items():
            times_s = [mark.time_s for mark in self.marks if mark.kind is kind]
            lane = _UPPER if kind is MarkKind.STAR else _LOWER
            points.setData(times_s, np.full(len(times_s), lane))
        self._place_names()

    def _seconds_per_px(self) -> float:
        first_s, last_s = self.viewRange()[0]
        return float((last_s - first_s) / max(self.plotItem.vb.width(), 1))

    def _place_names(self) -> None:
        """Name each star in view whose name has room before the next star."""
        first_s, last_s = self.viewRange()[0]
        scale = self._seconds_per_px()
        stars = [x for x in self.marks if x.kind is MarkKind.STAR and first_s <= x.time_s < last_s]
        ends_s = [*(star.time_s for star in stars[1:]), last_s]
        named = [
            star
            for star, end_s in zip(stars, ends_s, strict=False)
            if (end_s - star.time_s) / scale > self.fontMetrics().horizontalAdvance(star.words) + 14
        ]
        for name, star in zip_longest(self.names, named[:_MAX_NAMES]):
            name.setVisible(star is not None)
            if star is not None:
                name.setText(star.words)
                name.setPos(star.time_s + 4 * scale, _UPPER - 0.02)

    def _describe(self, time_s: float) -> None:
        reach_s = _REACH_PX * self._seconds_per_px()
        lines = [
            html.escape(f"{utc(x.time_s):%H:%M:%S} {x.kind.value}: {x.words}")
            for x in self.marks
            if abs(x.time_s - time_s) <= reach_s
        ]
        tip = "<br>".join(lines[:_MAX_IN_TIP])
        self.setToolTip(f"<p>{tip or 'Point at a star, a background or a trouble to read it.'}</p>")
