"""Plots of one number for each accumulation: the seeing, R², and those that the observer adds."""

import html
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
from PySide6.QtCore import Qt

from massgui.models.row import Row
from massgui.pipeline.live.restorer import RestoredNight
from massgui.pipeline.summaries.shown import ground_share, has_unbiased_seeing
from massgui.ui.plots.base import DASHED, SOLID, Colour, KeyEntry, Plot, faded
from massgui.ui.plots.night.marks import MARKS_KEY
from massgui.ui.plots.night.timeline import RIGHT_PX, TimePlot
from massgui.ui.plots.scales import finite_range, linear_ticks, set_points
from massgui.ui.theme import Theme
from restoration.channels import Array

_MAX_DOTS = 150  # more would hide the line
_R2_SCALE = 3  # limits; on a longer scale the good minutes could not be told apart
_MAX_OFF_SCALE_LABELS = 8


class RowLine:
    """A line through the rows' values. Gaps stay gaps, and a lone value is a dot."""

    def __init__(
        self, plot: Plot, colour: Colour, symbol: str = "", style: Qt.PenStyle = SOLID
    ) -> None:
        self.line = plot.add_line(colour, style)
        self.points = plot.add_points(colour, symbol or "o", 4 if symbol else 2)
        self._dotted = bool(symbol)

    def show_values(self, rows: Sequence[Row], values: Array) -> None:
        times_s, durations_s = np.array([(x.time_s, x.duration_s) for x in rows]).reshape(-1, 2).T
        known = np.isfinite(values)
        times_s = times_s[known]
        durations_s = durations_s[known]
        values = values[known]
        gaps = np.flatnonzero(np.diff(times_s) > 0.8 * (durations_s[1:] + durations_s[:-1])) + 1
        times_s = np.insert(times_s, gaps, times_s[gaps])
        values = np.insert(values, gaps, np.nan)
        self.line.setData(times_s, values)
        if self._dotted and len(rows) <= _MAX_DOTS:
            set_points(self.points, times_s, values)
        else:
            missing = np.isnan(np.pad(values, 1, constant_values=np.nan))
            alone = missing[:-2] & missing[2:]
            set_points(self.points, times_s[alone], values[alone])


def _values(rows: Sequence[Row], value: Callable[[Row], float], rejected: bool = False) -> Array:
    """Return the values of the good rows, or of the rejected ones, with NaN for the others."""
    return np.array([value(x) if bool(x.flags) == rejected else math.nan for x in rows])


def _times_s(rows: Sequence[Row]) -> Array:
    return np.array([x.time_s for x in rows])


def _top(*series: Any) -> float:
    """Return a top for the scale that leaves some room above all these values."""
    largest = finite_range(np.concatenate(series), (0, 0))[1]
    return 1.15 * largest if largest > 0 else 1.0


def _own_seeing(row: Row) -> float:
    return row.seeing_free_arcsec.value


def _unbiased_seeing(row: Row) -> float:
    return row.seeing_free_unbiased_arcsec.value


class SeeingPlot(TimePlot):
    """The unbiased free seeing, over the method's own and under the DIMM's total."""

    def __init__(self) -> None:
        super().__init__("Seeing (″)")
        self.own = RowLine(self, lambda theme: faded(theme.muted, 0.7))
        self.other = RowLine(self, lambda theme: theme.second, style=DASHED)
        self.total = RowLine(self, lambda theme: theme.good, "s")
        self.free = RowLine(self, lambda theme: theme.accent, "o")
        self.rejected = self.add_points(lambda theme: theme.bad, "x", 8)

    def show_results(self, results: RestoredNight, others: RestoredNight) -> None:
        rows = results.rows
        unbiased = any(map(has_unbiased_seeing, results.rows))
        value = _unbiased_seeing if unbiased else _own_seeing
        free = _values(rows, value)
        own = _values(rows, _own_seeing) if unbiased else np.full(len(rows), np.nan)
        other = _values(others.rows, _own_seeing)
        total = np.array([x.seeing_total_arcsec.value for x in rows])  # the DIMM has its own flags
        self.free.show_values(rows, free)
        self.own.show_values(rows, own)
        self.total.show_values(rows, total)
        self.other.show_values(others.rows, other)
        top = _top(free, own, other, total)
        rejected = _values(rows, value, rejected=True)
        set_points(self.rejected, _times_s(rows), np.minimum(rejected, 0.95 * top))
        self.set_linear_range("left", top)

        by_method = f"free, by {results.method.upper()}" if results.method else "free"
        key: list[KeyEntry] = []
        if np.isfinite(total).any():
            key.append(("total", "■", lambda theme: theme.good))
        if unbiased:
            key.append(("free, unbiased", "●", lambda theme: theme.accent))
            key.append((by_method, SOLID, lambda theme: theme.muted))
        elif np.isfinite(free).any():
            key.append((by_method, "●", lambda theme: theme.accent))
        if others.rows:
            key.append((f"free, by {others.recipe_name}", DASHED, lambda theme: theme.second))
        self.set_caption("Seeing (″)", key)


class ResidualPlot(TimePlot):
    """R² and its limit. A value that is off the scale is an arrow, with its number beside it."""

    def __init__(self) -> None:
        super().__init__("Residual R²")
        self.other = RowLine(self, lambda theme: theme.second, style=DASHED)
        self.good = RowLine(self, lambda theme: theme.accent, "o")
        self.rejected = self.add_points(lambda theme: theme.bad, "x", 8)
        self.off_scale = self.add_points(lambda theme: theme.bad, "t1", 10)
        self.limit = self.add_rule(0, lambda theme: theme.bad)
        self.labels = [
            self.add_text(lambda theme: theme.bad, anchor=(1.1, 0.45))
            for _ in range(_MAX_OFF_SCALE_LABELS)
        ]
        self._off_scale: list[tuple[float, float]] = []  # R² and its time, the largest first
        self.plotItem.sigXRangeChanged.connect(self._place_labels)

    def show_results(self, results: RestoredNight, others: RestoredNight) -> None:
        rows = results.rows
        times_s = _times_s(results.rows)
        limit = rows[-1].r2_limit if rows else math.nan
        good = _values(rows, lambda x: x.r2)
        other = _values(others.rows, lambda x: x.r2)
        rejected = _values(rows, lambda x: x.r2, rejected=True)
        largest = _R2_SCALE * limit if math.isfinite(limit) else _top(good)
        beyond = rejected > largest
        top = _top(good, other, [limit], rejected[~beyond])
        if beyond.any():  # the arrows need room of their own, well above the limit
            top = max(1.25 * top, 0.7 * largest)
        self.good.show_values(rows, good)
        self.other.show_values(others.rows, other)
        set_points(self.rejected, times_s[~beyond], rejected[~beyond])
        set_points(self.off_scale, times_s[beyond], np.full(beyond.sum(), 0.88 * top))
        self._off_scale = sorted(zip(rejected[beyond], times_s[beyond], strict=True), reverse=True)
        self.set_linear_range("left", top, labels=2 if top > 1.5 * limit else 3)
        self._place_labels()

        key: list[KeyEntry] = []
        self.limit.setVisible(math.isfinite(limit))
        if math.isfinite(limit):
            self.limit.setValue(limit)
            key.append((f"limit {limit:g}", DASHED, lambda theme: theme.bad))
        self.set_caption("Residual R²", [*key, *MARKS_KEY])

    def _place_labels(self) -> None:
        (first_s, last_s), (_, top) = self.viewRange()
        apart_s = (last_s - first_s) / _MAX_OFF_SCALE_LABELS
        placed: list[tuple[float, float]] = []
        for r2, time_s in self._off_scale:
            if first_s < time_s < last_s and all(abs(time_s - x) > apart_s for _, x in placed):
                placed.append((r2, time_s))
        for label, place in zip_longest(self.labels, placed):
            label.setVisible(place is not None)
            if place is not None:
                r2, time_s = place
                near_left = time_s - first_s < apart_s / 2
                label.setAnchor((-0.1 if near_left else 1.1, 0.45))
                label.setText(f"{r2:.0f}" if r2 < 1e5 else f"{r2:.0e}")
                label.setPos(time_s, 0.85 * top)


@dataclass(frozen=True)
class PlottedQuantity:
    """Something that the observer can choose to plot against time."""

    name: str  # short enough for the plot's margin
    description: str  # for the menu
    unit: str
    digits: int
    value: Callable[[Row], float] | None  # None if the rows do not hold it
    needs_profile: bool = True  # if not, it is as true in a rejected minute as in a good one
    bottom: float = 0.0  # of the scale


QUANTITIES = {
    "flux": PlottedQuantity(
        name="Flux in D",
        description="Flux of the star",
        unit=" /ms",
        digits=0,
        value=lambda row: row.flux[3],
        needs_profile=False,
    ),
    "transparency": PlottedQuantity(
        name="Transparency",
        description="Transparency",
        unit="%",
        digits=0,
        value=lambda row: 100 * row.transparency,
        needs_profile=False,
    ),
    "background": PlottedQuantity(
        name="Sky in D",
        description="Background",
        unit=" /ms",
        digits=2,
        value=lambda row: row.background[3],
        needs_profile=False,
    ),
    "theta0": PlottedQuantity(
        name="Angle θ₀",
        description="Isoplanatic angle θ₀",
        unit="″",
        digits=2,
        value=lambda row: row.theta0_arcsec.value,
    ),
    "tau0": PlottedQuantity(
        name="Time τ₀",
        description="Time constant τ₀",
        unit=" ms",
        digits=1,
        value=lambda row: row.tau0_ms.value,
    ),
    "wind": PlottedQuantity(
        name="Wind",
        description="Wind speed",
        unit=" m/s",
        digits=0,
        value=lambda row: row.wind_m_s.value,
    ),
    "airmass": PlottedQuantity(
        name="Airmass",
        description="Airmass",
        unit="",
        digits=2,
        value=lambda row: row.airmass,
        needs_profile=False,
        bottom=1.0,
    ),
    "ground": PlottedQuantity(
        name="Ground share",
        description="Ground share",
        unit="%",
        digits=0,
        value=lambda row: 100 * ground_share(row),
    ),
    "guiding": PlottedQuantity(
        name="Guiding error",
        description="Guiding error",
        unit="″",
        digits=1,
        value=None,
        needs_profile=False,
    ),
}


class StripPlot(TimePlot):
    """A low plot of one quantity. Its name and the value of the minute on show are at its right."""

    has_caption_above = False

    def __init__(self, quantity: PlottedQuantity) -> None:
        self.quantity = quantity
        self.reading = "–"
        super().__init__(quantity.description)
        self.plotItem.setContentsMargins(2, 2, RIGHT_PX, 0)
        self.setMinimumHeight(2 * self.fontMetrics().height() + 10)
        self.curve = RowLine(self, lambda theme: theme.accent, "o")
        self._by_time: Mapping[float, float] = {}
        self.plotItem.vb.sigResized.connect(
            lambda: self.caption_item.setPos(self.plotItem.vb.geometry().right() + 1, -2)
        )

    @property
    def has_values(self) -> bool:
        return any(map(math.isfinite, self._by_time.values()))

    def show_rows(self, rows: Sequence[Row], measured: Callable[[Row], float]) -> None:
        """`measured` gives the quantity for a row that does not hold it."""
        value = self.quantity.value or measured
        bottom = self.quantity.bottom
        if self.quantity.needs_profile:
            values = _values(rows, value)
        else:
            values = np.array([value(x) for x in rows])
        self._by_time = dict(zip((x.time_s for x in rows), values.tolist(), strict=True))
        self.curve.show_values(rows, values)
        span = max(_top(values - bottom), 0.1 * bottom)
        self.setYRange(bottom - 0.2 * span, bottom + 1.1 * span, padding=0)
        ticks = linear_ticks(0.9 * span, about=4)
        self.set_ticks("left", [(bottom + x, f"{bottom + x:g}") for x, _ in (ticks[0], ticks[-1])])

    def show_reading(self, row: Row | None) -> None:
        value = self._by_time.get(row.time_s, math.nan) if row else math.nan
        quantity = self.quantity
        number = f"{value:.{quantity.digits}f}" if math.isfinite(value) else "–"
        reading = number + quantity.unit
        if reading != self.reading:
            self.reading = reading
            self.paint_caption(self.theme)

    def paint_caption(self, theme: Theme) -> None:
        name = f"<span style='color:{theme.muted}'>{html.escape(self.quantity.name)}</span>"
        self.write_caption(f"{name}<br><span style='color:{theme.text}'>{self.reading}</span>")
