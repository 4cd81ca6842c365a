"""One quantity from night to night, with the detector tests' values and the start of each drift."""

from collections.abc import Sequence
from datetime import UTC, datetime, time

import numpy as np

from massgui.files.detector_history import PastTest
from massgui.pipeline.health.night import NightHealth
from massgui.pipeline.health.quantities import Quantity
from massgui.pipeline.health.season import Season
from massgui.sky.times import utc
from massgui.ui.plots.base import CHANNEL_SYMBOLS, DASHED, Plot, channel_colour, channel_key
from massgui.ui.plots.scales import bars, finite_range, set_points
from restoration.channels import CHANNELS, Array

_DAY_S = 86400
_CHANNEL_OFFSET_DAYS = 0.08  # so that the channels' error bars do not hide each other
_MAX_DATES = 6


class TrendPlot(Plot):
    """A plot against the days since 1970, in which a night stands at the date that it began."""

    def __init__(self) -> None:
        super().__init__("")
        self.setAccessibleName("Trend over the nights")
        self.getAxis("left").setWidth(self.fontMetrics().horizontalAdvance("-00.0000"))
        marks = [
            (channel_colour(channel), symbol) for channel, symbol in enumerate(CHANNEL_SYMBOLS)
        ]
        self._error_bars = [self.add_error_bars(colour) for colour, _ in marks]
        self.points = [self.add_points(colour, symbol, 8) for colour, symbol in marks]
        self.tested = [self.add_points(colour, symbol, 12, hollow=True) for colour, symbol in marks]
        self.onsets = self.add_line(lambda theme: theme.text, DASHED, smooth=False)
        self.onsets.opts["connect"] = "pairs"

    def show_trend(self, quantity: Quantity, season: Season, tests: Sequence[PastTest]) -> None:
        days = np.array([_day_of(night) for night in season.nights])
        test_days, test_values = _tested(quantity, tests)
        columns = list(quantity.columns)
        shown = [test_values.ravel()]
        for channel in range(len(CHANNELS)):
            values = errors = np.full(len(days), np.nan)
            if channel < len(columns):
                values, errors = season.series(columns[channel])
            places = days + _CHANNEL_OFFSET_DAYS * (channel - (len(columns) - 1) / 2)
            set_points(self.points[channel], places, values)
            set_points(self.tested[channel], test_days, test_values[:, channel])
            self._error_bars[channel].setData(*bars(places, values - errors, values + errors))
            if np.isfinite(errors).any():  # one poor night's error must not squeeze the others
                usual_error = np.nanmedian(errors)
                shown += [values - usual_error, values + usual_error]

        low, high = finite_range(np.concatenate(shown), (0, 1))
        margin = max(0.1 * (high - low), 10.0**-quantity.digits)
        low, high = low - margin, high + margin
        self.setYRange(low, high, padding=0)
        self._show_dates(*finite_range(np.concatenate([days, test_days]), (np.nan, np.nan)))
        firsts = [found.drift.first for found in season.drifts if found.quantity is quantity]
        onset_days = days[firsts] - 0.5
        self.onsets.setData(*bars(onset_days, *np.outer([low, high], np.ones(len(firsts)))))

        key = channel_key() if len(columns) > 1 else []
        if len(test_days):
            key.append(("detector test", "○", lambda theme: theme.text))
        if firsts:
            key.append(("a drift begins", DASHED, lambda theme: theme.text))
        measured = np.isfinite(np.concatenate(shown)).any()
        self.set_caption(quantity.title if measured else f"{quantity.title}: not measured", key)

    def _show_dates(self, first: float, last: float) -> None:
        if np.isnan(first):
            self.set_ticks("bottom", [])
            return
        first, last = round(first), round(last)
        step = (last - first) // _MAX_DATES + 1
        days = range(first + step // 2, last + 1, step)
        self.set_ticks("bottom", [(day, f"{utc(day * _DAY_S):%Y-%m-%d}") for day in days])
        self.setXRange(first - 0.7, last + 0.7, padding=0.02)


def _day_of(night: NightHealth) -> float:
    if night.night is None:
        return np.nan
    return datetime.combine(night.night, time(), UTC).timestamp() / _DAY_S


def _tested(quantity: Quantity, tests: Sequence[PastTest]) -> tuple[Array, Array]:
    """Return the day of each test that measured this quantity, and its four values."""
    found = [
        (test.time_s // _DAY_S, *values)
        for test in tests
        if np.shape(values := test.measured.get(quantity.name, ())) == (len(CHANNELS),)
    ]
    table = np.array(found, dtype=float).reshape(-1, 1 + len(CHANNELS))
    return table[:, 0], table[:, 1:]
