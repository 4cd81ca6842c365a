"""The plots against time, one above the other on a common axis."""

import math
from bisect import bisect
from collections.abc import Iterable, Sequence
from functools import partial
from statistics import fmean

import numpy as np
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QMenu, QScrollArea, QWidget

from massgui.models.row import Row
from massgui.pipeline.live.restorer import RestoredNight
from massgui.ui.plots.base import Plot
from massgui.ui.plots.night.layers import LayersPlot
from massgui.ui.plots.night.marks import Mark, MarksAxis, marks_of
from massgui.ui.plots.night.series import QUANTITIES, ResidualPlot, SeeingPlot, StripPlot
from massgui.ui.plots.night.timeline import RIGHT_PX, Span, TimePlot, twilight_spans
from massgui.ui.plots.sheet import Sheet
from massgui.ui.widgets.parts import column, container, label, named, split_column

_DAY_S = 86400.0
_SHORTEST_SPAN_S = 600.0
_SHARES = {"layers": 18, "seeing": 8, "r2": 14, "below": 10}  # of the height
_STRIP_PX, _MAIN_PLOTS_PX = 56, 420
_NO_RESULTS = RestoredNight()
_ANY_GRID_KM = (0.5, 16.0)  # for the height axis of a plot that has nothing to show


class GuidingErrors:
    """How far the star stood from its target. No file holds this, so it is gathered live."""

    def __init__(self) -> None:
        self._times_s: list[float] = []
        self._squares: list[float] = []

    def add(self, time_s: float, error_arcsec: float) -> None:
        place = bisect(self._times_s, time_s)
        self._times_s.insert(place, time_s)
        self._squares.insert(place, error_arcsec**2)
        too_old = bisect(self._times_s, time_s - _DAY_S)
        del self._times_s[:too_old], self._squares[:too_old]

    def rms_arcsec(self, row: Row) -> float:
        """Return the rms during this row's accumulation, or NaN if none was noted."""
        first = bisect(self._times_s, row.time_s - row.duration_s / 2)
        last = bisect(self._times_s, row.time_s + row.duration_s / 2)
        return math.sqrt(fmean(self._squares[first:last])) if last > first else math.nan


class TimeStack(QWidget):
    """Layers, seeing, the plots that the observer has chosen, R², and the axis with its marks.

    `below` goes under the axis. The choice of plots is remembered under `name`.
    """

    pointed = Signal(float)  # a time; NaN when the pointer leaves
    clicked = Signal(float)
    reset = Signal()
    zoomed = Signal()

    def __init__(self, name: str, below: QWidget | None = None) -> None:
        super().__init__()
        self.setObjectName(f"{name} plots")
        self.results = RestoredNight()
        self.span: Span = (0.0, _SHORTEST_SPAN_S)
        self.is_zoomed = False
        self._now_s = math.nan
        self._twilight: list[Span] = []
        self._troubles: Sequence[Mark] = ()
        self.guiding = GuidingErrors()
        self._required: frozenset[str] = frozenset()
        self._selected: Row | None = None
        self._strips_due = QTimer(self, singleShot=True, interval=0)
        self._strips_due.timeout.connect(self._fill_strips)

        self.layers = LayersPlot()
        self.seeing = SeeingPlot()
        self.r2 = ResidualPlot()
        self.axis = MarksAxis()
        self.strips: dict[str, StripPlot] = {}  # each is made when it is first chosen
        for plot in self.plots:
            self._connect(plot)
        self.menu = named(QMenu(self), "More plots")
        self.choices: dict[str, QAction] = {}
        for key, quantity in QUANTITIES.items():
            self.choices[key] = action = self.menu.addAction(quantity.description)
            action.setCheckable(True)
            action.triggered.connect(self._on_choice)
        self.no_layers = label("This file holds no layers, only what is plotted below.", "warning")
        self.no_layers.hide()
        self._lay_out(name, below)

    @property
    def plots(self) -> list[TimePlot]:
        return [self.layers, self.seeing, *self._shown_strips(), self.r2, self.axis]

    @property
    def chosen(self) -> list[str]:
        """The keys in QUANTITIES of the plots that the observer has added."""
        return [key for key, action in self.choices.items() if action.isChecked()]

    def choose(self, keys: Iterable[str]) -> None:
        wanted = set(keys)
        for key, action in self.choices.items():
            action.setChecked(key in wanted)
        self._on_choice()

    def require(self, keys: Sequence[str]) -> None:
        """Show these plots whatever the observer has chosen, and without remembering them."""
        if self._required != set(keys):
            self._required = frozenset(keys)
            self._on_choice()

    def show_results(self, results: RestoredNight, others: RestoredNight = _NO_RESULTS) -> None:
        """Plot the results. `others` are laid over the seeing and R², for comparison."""
        self.results = results
        if results.heights_km:
            self.layers.show_rows(results.rows, results.heights_km)
        else:
            self.layers.show_rows((), _ANY_GRID_KM)
        self.seeing.show_results(results, others)
        self.r2.show_results(results, others)
        self.show_troubles(self._troubles)
        if self.isVisible():  # keys and clicks get a turn before the added plots follow
            self._strips_due.start()
        else:
            self._fill_strips()
        no_layers = lacks(results, "intensities")
        self.layers.setVisible(not no_layers)
        self.no_layers.setVisible(no_layers)
        self._show_r2(not lacks(results, "r2"))
        if self.is_zoomed:
            self.show_span(self.span)
        else:
            self.show_whole_night()

    def show_troubles(self, troubles: Sequence[Mark]) -> None:
        """Mark these on the axis, beside what the rows tell."""
        self._troubles = troubles
        self.axis.show_marks([*marks_of(self.results.rows), *troubles])

    def show_time(self, now_s: float) -> None:
        """Note the present, at which the axis begins until there is a row."""
        self._now_s = now_s
        if not (self.results.rows or self.is_zoomed) and self._whole_span() != self.span:
            self.show_whole_night()

    def show_selection(self, row: Row | None, with_pointer: bool) -> None:
        self._selected = row
        for plot in self.plots:
            plot.show_pointer(row.time_s if row and with_pointer else math.nan)
        if not self._strips_due.isActive():
            for strip in self._shown_strips():
                strip.show_reading(row)

    def show_whole_night(self) -> None:
        self.is_zoomed = False
        self.show_span(self._whole_span())

    def zoom_to(self, span: Span) -> None:
        self.is_zoomed = True
        self.show_span(span)
        self.zoomed.emit()

    def zoom_around(self, time_s: float, factor: float) -> None:
        """Show so many times the present span about this time, or at most the whole night."""
        length_s = max(factor * (self.span[1] - self.span[0]), 120.0)
        first_s, last_s = self._whole_span()
        if length_s < 0.99 * (last_s - first_s):
            self.zoom_to((time_s - length_s / 2, time_s + length_s / 2))
        else:
            self.show_whole_night()

    def show_span(self, span: Span) -> None:
        site = self.results.rows[-1].site if self.results.rows else None
        self.span = span
        self._twilight = twilight_spans(site, *span) if site else []
        for plot in self.plots:
            plot.show_span(span, self._twilight)

    def draw_on(self, sheet: Sheet) -> None:
        """Fill the rest of a page with the plots. This uses them up."""
        shares: dict[Plot, float] = {self.layers: 6, self.seeing: 3}
        shares |= dict.fromkeys(self._shown_strips(), 1.3)
        shares[self.r2] = 2.5
        sheet.draw_stack([item for item in shares.items() if not item[0].isHidden()], self.axis)

    def _whole_span(self) -> Span:
        if rows := self.results.rows:
            first_s = min(x.time_s - x.duration_s / 2 for x in rows)
            last_s = max(x.time_s + x.duration_s / 2 for x in rows)
        else:
            first_s = last_s = self._now_s // 60 * 60 if math.isfinite(self._now_s) else 0.0
        length_s = max(1.02 * (last_s - first_s), _SHORTEST_SPAN_S)
        return first_s - 0.01 * length_s, first_s + length_s

    def _connect(self, plot: TimePlot) -> None:
        plot.pointed.connect(self.pointed)
        plot.clicked.connect(self.clicked)
        plot.reset.connect(self.reset)
        plot.plotItem.vb.sigRangeChangedManually.connect(partial(self._follow_zoom, plot))

    def _follow_zoom(self, plot: TimePlot, *_: object) -> None:
        first_s, last_s = plot.viewRange()[0]
        self.zoom_to((first_s, last_s))

    def _lay_out(self, name: str, below: QWidget | None) -> None:
        self._strip_column = column(spacing=1)
        self._scroll = named(QScrollArea(widgetResizable=True), "The added plots")
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._scroll.setWidget(container(self._strip_column))
        self._scroll.setMinimumHeight(2 * self.fontMetrics().height() + 10)
        self._scroll.verticalScrollBar().rangeChanged.connect(self._make_room_for_scroll_bar)
        self._residuals = container(column(self.r2, self.axis, spacing=0))
        parts: list[tuple[QWidget, int]] = [
            (self.layers, _SHARES["layers"]),
            (self.seeing, _SHARES["seeing"]),
            (self._scroll, _SHARES["seeing"]),
            (self._residuals, _SHARES["r2"]),
        ]
        if below:
            parts.append((below, _SHARES["below"]))
        self._splitter = split_column(f"{name} stack", *parts)
        self._scroll.hide()
        self.setLayout(column(self.no_layers, self._splitter))

    def _show_r2(self, shown: bool) -> None:
        self.r2.setVisible(shown)
        self._residuals.setMaximumHeight(10_000 if shown else self.axis.height())

    def _shown_strips(self) -> list[StripPlot]:
        strips = (self.strips.get(key) for key in QUANTITIES)
        return [strip for strip in strips if strip is not None and not strip.isHidden()]

    def _on_choice(self) -> None:
        self._fill_strips()
        self.show_span(self.span)
        # The added plots take what the others can spare, and scroll if that is too little.
        height_px = max(self._splitter.height(), _MAIN_PLOTS_PX)
        spare_px = max(height_px - _MAIN_PLOTS_PX, height_px // 4)
        strips_px = min(_STRIP_PX * len(self._shown_strips()), spare_px)
        unit_px = (height_px - strips_px) / sum(_SHARES.values())
        layers, seeing, r2, below = (round(unit_px * share) for share in _SHARES.values())
        self._splitter.setSizes([layers, seeing, strips_px, r2, below])

    def _fill_strips(self) -> None:
        self._strips_due.stop()
        wanted = self._required.union(self.chosen)
        for key in wanted - self.strips.keys():
            self._add_strip(key)
        for key, strip in self.strips.items():
            if key in wanted:
                strip.show_rows(self.results.rows, self.guiding.rms_arcsec)
                strip.show_reading(self._selected)
                strip.show_span(self.span, self._twilight)
            # A file of finished profiles will never have more than it has now.
            empty = _is_finished(self.results) and not strip.has_values
            strip.setVisible(key in wanted and not empty)
        self._scroll.setVisible(bool(self._shown_strips()))

    def _add_strip(self, key: str) -> None:
        self.strips[key] = strip = StripPlot(QUANTITIES[key])
        self._connect(strip)
        place = [x for x in QUANTITIES if x in self.strips].index(key)
        self._strip_column.insertWidget(place, strip, stretch=1)
        self._make_room_for_scroll_bar()

    def _make_room_for_scroll_bar(self) -> None:
        """Put the scroll bar into the strips' right margin, so that their times stay in line."""
        bar = self._scroll.verticalScrollBar()
        bar_px = bar.sizeHint().width() if bar.maximum() else 0
        for strip in self.strips.values():
            strip.set_right_margin(RIGHT_PX - bar_px)


def lacks(results: RestoredNight, attribute: str) -> bool:
    """Whether these are a file's finished profiles, and none of them has this attribute of Row."""
    values = (getattr(row, attribute) for row in results.rows)
    return _is_finished(results) and not any(np.isfinite(value).any() for value in values)


def _is_finished(results: RestoredNight) -> bool:
    return bool(results.rows) and not results.method
