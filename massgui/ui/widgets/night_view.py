"""A night's rows, live or recorded: the headline, the time plots, and one minute in detail."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeyEvent, QShortcut
from PySide6.QtWidgets import QPushButton, QWidget

from massgui.models.row import Row
from massgui.pipeline.live.restorer import RestoredNight
from massgui.pipeline.summaries.shown import last_good_row
from massgui.ui.plots.night.minute import IndicesPlot, Layers, ProfilePlot
from massgui.ui.widgets.headline import Headline, Selection
from massgui.ui.widgets.parts import (
    STRETCH,
    Part,
    button,
    choice,
    column,
    container,
    named,
    row,
    split_column,
    split_row,
)
from massgui.ui.widgets.remarks import Remarks, remarks_on, shortened
from massgui.ui.widgets.time_stack import TimeStack, lacks

_POINTER_RESTS_MS = 15_000  # a mouse that was left over a live night must not freeze the headline
_STEPS: dict[int, float] = {
    Qt.Key.Key_Left: -1,
    Qt.Key.Key_Right: 1,
    Qt.Key.Key_PageUp: -10,
    Qt.Key.Key_PageDown: 10,
    Qt.Key.Key_Home: -math.inf,
    Qt.Key.Key_End: math.inf,
}
_ZOOMS: dict[int, float] = {Qt.Key.Key_Plus: 0.5, Qt.Key.Key_Equal: 0.5, Qt.Key.Key_Minus: 2.0}


class NightView(QWidget):
    """The view of a night. It details the minute pointed at, else the one held, else the latest.

    `below` goes under the time plots, `beside` to their left, and `controls` over the profile. The
    sizes and the chosen plots are remembered under `name`.
    """

    def __init__(
        self,
        name: str,
        below: QWidget | None = None,
        beside: QWidget | None = None,
        controls: Sequence[Part] = (),
    ) -> None:
        super().__init__()
        self.results = self._others = RestoredNight()
        self._times_s = np.zeros(0)
        self._median: Layers | None = None
        self._now_s = math.nan
        self._pointed: Row | None = None
        self._held: Row | None = None
        self._last_good: Row | None = None
        self._drawn: tuple[Row | None, Selection] | None = None
        self._pointer_rest = QTimer(self, singleShot=True, interval=_POINTER_RESTS_MS)
        self._pointer_rest.timeout.connect(lambda: self._point(math.nan))

        self.headline = Headline()
        self.remarks = Remarks("Remarks on the minute", lines=3)
        self.stack = TimeStack(name, below)
        self.layers = self.stack.layers
        self.seeing = self.stack.seeing
        self.r2 = self.stack.r2
        self.profile = ProfilePlot()
        self.indices = IndicesPlot()
        self.quantity = choice([("J", False), ("Cn²", True)], "Each layer's whole, or per metre")
        self.back = button("Back to live (Esc)", "Let go, and show the whole night", self.release)
        self.back.setFixedWidth(self.back.sizeHint().width() + 10)
        self.more_plots = named(QPushButton("More plots"), "More plots")
        self.more_plots.setMenu(self.stack.menu)
        self._lay_out(name, beside, controls)

        self.quantity.currentIndexChanged.connect(self._draw_minute)
        self.stack.pointed.connect(self._point)
        self.stack.clicked.connect(self._toggle_hold)
        self.stack.reset.connect(self.release)
        self.stack.zoomed.connect(self._show_minute)
        QShortcut(Qt.Key.Key_Escape, self, self.release)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("The night. Left and Right step through its minutes")
        self._show_minute()

    @property
    def selection(self) -> Selection:
        if self._pointed and self._pointed is not self._held:
            return Selection.POINTED
        return Selection.HELD if self._held else Selection.LATEST

    @property
    def selected(self) -> Row | None:
        """The row on show. A recorded night opens on its last good row."""
        rows = self.results.rows
        if chosen := self._pointed or self._held:
            return chosen
        if not rows:
            return None
        if self._is_live:
            return rows[-1]
        return self._last_good or rows[-1]

    def show_results(self, results: RestoredNight) -> None:
        self.results = results
        self._median = _median(results)
        self._last_good = last_good_row(results.rows)
        self._times_s = np.array([x.time_s for x in results.rows])
        self.stack.show_results(results, self._others)
        # Restoring again gives new rows for the same minutes.
        if self._pointed:
            self._pointed = self._row_at(self._pointed.time_s)
        if self._held:
            self._held = self._row_at(self._held.time_s)
        self._hide_what_is_lacking()
        self._drawn = None
        self._show_minute()

    def show_comparison(self, others: RestoredNight) -> None:
        self._others = others
        self.show_results(self.results)

    def show_time(self, now_s: float) -> None:
        """Tell the present of a live night, against which its rows age. NaN means recorded."""
        self._now_s = now_s
        self.stack.show_time(now_s)
        self._show_minute()

    def release(self) -> None:
        """Go back to the whole night and its latest minute."""
        self._pointed = self._held = None
        if self.stack.is_zoomed:
            self.stack.show_whole_night()
        self._show_minute()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        shown = self.selected
        if shown and event.key() in _STEPS:
            rows = self.results.rows
            place = min(max(rows.index(shown) + _STEPS[event.key()], 0), len(rows) - 1)
            self._pointed = None
            self._held = rows[int(place)]
            first_s, last_s = self.stack.span
            if not first_s < self._held.time_s < last_s:
                self.stack.zoom_around(self._held.time_s, 1.0)
            self._show_minute()
        elif shown and event.key() in _ZOOMS:
            self.stack.zoom_around(shown.time_s, _ZOOMS[event.key()])
            self._show_minute()
        else:
            super().keyPressEvent(event)

    @property
    def _is_live(self) -> bool:
        return math.isfinite(self._now_s)

    def _lay_out(self, name: str, beside: QWidget | None, controls: Sequence[Part]) -> None:
        self._profile_part = container(
            column(row(self.quantity, STRETCH, *controls), self.profile, spacing=3)
        )
        self._detail = split_column(f"{name} minute", (self._profile_part, 8), (self.indices, 4))
        plots = split_row(name, (self.stack, 17), (self._detail, 8))
        remarks = row(self.remarks, column(self.back, self.more_plots, spacing=2))
        lower = row(beside, plots) if beside else row(plots)
        layout = column(self.headline, remarks, lower, spacing=4)
        layout.setStretchFactor(lower, 1)
        self.setLayout(layout)

    def _hide_what_is_lacking(self) -> None:
        results = self.results
        headline = self.headline
        has_total = any(math.isfinite(x.seeing_total_arcsec.value) for x in results.rows)
        headline.total.setVisible(has_total)
        parts: dict[str, QWidget] = {
            "seeing_free_arcsec": headline.seeing,
            "theta0_arcsec": headline.theta0,
            "tau0_ms": headline.tau0,
            "mean_height_km": headline.mean_height,
            "r2": headline.r2,
            "intensities": self._profile_part,
            "indices": self.indices,
        }
        for attribute, part in parts.items():
            part.setVisible(not lacks(results, attribute))
        self._detail.setVisible(not (self._profile_part.isHidden() and self.indices.isHidden()))

    def _row_at(self, time_s: float) -> Row | None:
        """Return the row at this time, or the nearest if that is within a few pixels."""
        if math.isnan(time_s) or not self.results.rows:
            return None
        nearest = self.results.rows[np.abs(self._times_s - time_s).argmin()]
        first_s, last_s = self.stack.span
        reach_s = nearest.duration_s / 2 + (last_s - first_s) / 200
        return nearest if abs(nearest.time_s - time_s) <= reach_s else None

    def _point(self, time_s: float) -> None:
        self._pointed = self._row_at(time_s)
        if self._pointed and self._is_live:
            self._pointer_rest.start()
        self._show_minute()

    def _toggle_hold(self, time_s: float) -> None:
        clicked = self._row_at(time_s)
        self._held = None if clicked is self._held else clicked
        self.setFocus()
        self._show_minute()

    def _show_minute(self) -> None:
        shown = self.selected
        selection = self.selection
        self.headline.show_row(shown, self.results.method, selection, self._now_s)
        self.back.setText("Back to live (Esc)" if self._is_live else "Whole night (Esc)")
        self.back.setEnabled(bool(self._held) or self.stack.is_zoomed)
        if self._drawn != (shown, selection):
            self._draw_minute()

    def _draw_minute(self) -> None:
        shown = self.selected
        selection = self.selection
        self._drawn = (shown, selection)
        remarks = remarks_on(shown, self.results.method) if shown else []
        self.remarks.show_wordings(shortened(remarks), in_full="<br>".join(remarks))
        self.stack.show_selection(shown, with_pointer=selection is not Selection.LATEST)
        main = _layers(shown, self.results)
        if main and shown and shown.flags:
            main = main._replace(name="rejected")
        self.profile.show_layers(
            main=main,
            median=self._median,
            other=_layers(_same_minute(shown, self._others), self._others),
            as_cn2=self.quantity.currentData(),
        )
        self.indices.show_row(shown)


def _same_minute(shown: Row | None, others: RestoredNight) -> Row | None:
    if shown is None:
        return None
    return next((x for x in others.rows if abs(x.time_s - shown.time_s) < x.duration_s / 2), None)


def _layers(shown: Row | None, results: RestoredNight) -> Layers | None:
    if shown is None or not shown.heights_km:
        return None
    return Layers(
        name=results.recipe_name or "this minute",
        heights_km=shown.heights_km,
        values=shown.intensities,
        low=shown.intensities - shown.intensity_errors,
        high=shown.intensities + shown.intensity_errors,
        discretisation=results.discretisation,
        winds_m_s=shown.layer_winds_m_s,
        ground=shown.ground_intensity.value,
    )


def _median(results: RestoredNight) -> Layers | None:
    good = [x.intensities for x in results.rows if not x.flags]
    if not (good and results.heights_km):
        return None
    with warnings.catch_warnings(action="ignore"):  # a layer may have no value at all
        values = np.nanmedian(good, axis=0)
    return Layers(
        name="median",
        heights_km=results.heights_km,
        values=values,
        low=values,
        high=values,
        discretisation=results.discretisation,
    )
