"""A night's rows, live or recorded: the headline, three time plots and one minute in detail."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from PySide6.QtWidgets import QWidget

from massgui.files.results import Row
from massgui.pipeline.live.restorer import Results
from massgui.pipeline.summaries.statistics import regridded
from massgui.ui.plots.base import DASHED, SOLID
from massgui.ui.plots.night.indices import IndicesPlot
from massgui.ui.plots.night.layers import LayersPlot
from massgui.ui.plots.night.profile import Layers, ProfilePlot
from massgui.ui.plots.night.timeline import SeriesPlot
from massgui.ui.widgets.headline import Headline
from massgui.ui.widgets.parts import STRETCH, Part, choice, column, holding, row, splitter

_SHORTEST_SPAN_S = 600.0


class NightView(QWidget):
    """`below` goes under the time plots, and `controls` over the profile."""

    def __init__(
        self, name: str, below: QWidget | None = None, controls: Sequence[Part] = ()
    ) -> None:
        super().__init__()
        self.results = self._others = Results()
        self._median: Layers | None = None
        self._now_s = self._pointed_s = self._held_s = math.nan
        self._whole_night = True
        self._shown: tuple[Row | None, ...] = ()
        self.headline, self.layers = Headline(), LayersPlot()
        self.seeing = SeriesPlot("Free seeing (″)", lambda x: x.seeing_free_arcsec.value)
        self.r2 = SeriesPlot("R² against UTC", lambda x: x.r2, labelled=True)
        self.r2_limit = self.r2.add_rule(0, lambda theme: theme.bad)
        self.profile, self.indices = ProfilePlot(), IndicesPlot()
        self.quantity = choice([("J", False), ("Cn²", True)], "Each layer's whole, or per metre")
        self.quantity.currentIndexChanged.connect(lambda: self._show_minute(again=True))
        self.time_plots = (self.layers, self.seeing, self.r2)
        for plot in self.time_plots:
            plot.pointed.connect(self._point)
            plot.clicked.connect(self._hold)
            plot.reset.connect(self.show_whole_night)
            plot.plotItem.vb.sigRangeChangedManually.connect(self._zoom)

        times: list[tuple[QWidget, int]] = [(self.layers, 9), (self.seeing, 4), (self.r2, 5)]
        times += [(below, 6)] if below else []
        profile = holding(column(row(self.quantity, STRETCH, *controls), self.profile, spacing=3))
        left = splitter(f"{name} times", True, *times)
        right = splitter(f"{name} minute", True, (profile, 8), (self.indices, 4))
        self.setLayout(column(self.headline, splitter(name, False, (left, 17), (right, 8))))

    def show_results(self, results: Results) -> None:
        if not results.heights_km:
            grid = self.results.heights_km or (0.5, 16.0)  # the plots need some height axis
            results = Results(tuple(regridded(x, grid) for x in results.rows), grid)
        self.results, self._median = results, _median(results)
        self.layers.show_rows(results.rows, results.heights_km)
        self._show_series()
        if self._whole_night:
            self._fit_time_axis()
        self._show_minute(again=True)

    def show_comparison(self, others: Results) -> None:
        self._others = others
        self._show_series()
        self._show_minute(again=True)

    def show_time(self, now_s: float) -> None:
        """The present of a live night, against which its latest row ages."""
        self._now_s = now_s
        if not self.results.rows and self._whole_night:
            self._fit_time_axis()
        self._show_minute()

    def show_whole_night(self) -> None:
        self._whole_night, self._held_s = True, math.nan
        self._fit_time_axis()
        self._show_minute()

    @property
    def selected(self) -> Row | None:
        """The row pointed at, else the one held, else the latest (the latest good, if not live)."""
        rows = self.results.rows
        if math.isnan(self._now_s):
            rows = tuple(x for x in rows if not x.flags) or rows
        return self._chosen() or (rows[-1] if rows else None)

    def _chosen(self) -> Row | None:
        return self._row_at(self.results, self._pointed_s) or self._row_at(
            self.results, self._held_s
        )

    def _row_at(self, results: Results, time_s: float) -> Row | None:
        if math.isnan(time_s) or not results.rows:
            return None
        nearest = min(results.rows, key=lambda x: abs(x.time_s - time_s))
        first_s, last_s = self.layers.viewRange()[0]
        reach_s = nearest.duration_s / 2 + (last_s - first_s) / 200
        return nearest if abs(nearest.time_s - time_s) <= reach_s else None

    def _show_series(self) -> None:
        rows, others = self.results.rows, self._others.rows
        limit = rows[-1].r2_limit if rows else math.nan
        totals = np.array([x.seeing_total_arcsec.value for x in rows])
        self.headline.total.setVisible(has_total := bool(np.isfinite(totals).any()))
        self.seeing.show_rows(rows, others, above=totals)
        self.r2.show_rows(rows, others, at_least=limit)
        self.r2_limit.setVisible(math.isfinite(limit))
        self.r2_limit.setValue(np.nan_to_num(limit, posinf=0))
        key = [(self.results.recipe_name, SOLID, lambda theme: theme.accent)] * bool(others)
        key += [(self._others.recipe_name, DASHED, lambda theme: theme.second)] * bool(others)
        both = [("total", "■", lambda theme: theme.good), ("free", "●", lambda theme: theme.accent)]
        self.seeing.set_caption(
            "Seeing (″)" if has_total else "Free seeing (″)", both * has_total + key
        )
        rule = [(f"limit {limit:g}", DASHED, lambda theme: theme.bad)] * math.isfinite(limit)
        self.r2.set_caption("R² against UTC", rule)

    def _show_minute(self, again: bool = False) -> None:
        shown, chosen = self.selected, self._chosen()
        self.headline.show_row(shown, math.nan if chosen else self._now_s)
        if self._shown == (shown, chosen) and not again:
            return
        self._shown = (shown, chosen)
        for plot in self.time_plots:
            plot.pointer.setVisible(chosen is not None)
            plot.pointer.setValue(chosen.time_s if chosen else 0)
        other = self._row_at(self._others, shown.time_s) if shown else None
        self.profile.show_layers(
            _layers(shown, self.results, "rejected" if shown and shown.flags else ""),
            self._median,
            _layers(other, self._others),
            self.quantity.currentData(),
        )
        self.indices.show_row(shown)

    def _fit_time_axis(self) -> None:
        times = [x.time_s + side * x.duration_s / 2 for x in self.results.rows for side in (-1, 1)]
        times = times or [self._now_s // 60 * 60 if math.isfinite(self._now_s) else 0.0]
        span_s = max(1.02 * (max(times) - min(times)), _SHORTEST_SPAN_S)
        self._set_span(min(times) - 0.01 * span_s, min(times) + span_s)

    def _set_span(self, first_s: float, last_s: float) -> None:
        for plot in self.time_plots:
            plot.setXRange(first_s, last_s, padding=0)

    def _zoom(self) -> None:
        self._whole_night = False
        moved = next(plot for plot in self.time_plots if plot.plotItem.vb is self.sender())
        self._set_span(*moved.viewRange()[0])

    def _point(self, time_s: float) -> None:
        self._pointed_s = time_s
        self._show_minute()

    def _hold(self, time_s: float) -> None:
        again = self._row_at(self.results, time_s) is self._row_at(self.results, self._held_s)
        self._held_s = math.nan if again else time_s
        self._show_minute()


def _layers(shown: Row | None, results: Results, name: str = "") -> Layers | None:
    if shown is None:
        return None
    values, errors = shown.intensities, shown.intensity_errors
    name = name or results.recipe_name or "this minute"
    ends = (values - errors, values + errors)
    return Layers(
        name,
        shown.heights_km,
        values,
        *ends,
        results.discretisation,
        shown.layer_winds_m_s,
        shown.ground_intensity.value,
    )


def _median(results: Results) -> Layers | None:
    good = [x.intensities for x in results.rows if not x.flags]
    if not good:
        return None
    with warnings.catch_warnings(action="ignore"):  # a layer may have no value at all
        values = np.nanmedian(good, axis=0)
    return Layers("median", results.heights_km, values, values, values, results.discretisation)
