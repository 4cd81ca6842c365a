"""The ten indices: measured against fitted."""

import numpy as np

from massgui.files.results import Row
from massgui.ui.plots.base import Plot
from massgui.ui.plots.scales import bars, decade_ticks, finite_range, log10, set_points
from restoration import INDEX_NAMES

_PLACES = np.arange(len(INDEX_NAMES), dtype=float)


class IndicesPlot(Plot):
    def __init__(self) -> None:
        super().__init__("")
        self.set_caption(
            "Scintillation indices s²",
            [
                ("measured", "●", lambda theme: theme.accent),
                ("fitted", "○", lambda theme: theme.good),
            ],
        )
        self.set_ticks("bottom", list(enumerate(INDEX_NAMES)))
        self.set_ticks("left", decade_ticks(-7, 1))
        self.getAxis("left").setWidth(46)
        self.setXRange(-0.5, 9.5, padding=0)
        self.fitted = self.add_points(lambda theme: theme.good, size=13, hollow=True)
        self.errors = self.add_error_bars(lambda theme: theme.accent)
        self.measured = self.add_points(lambda theme: theme.accent)
        self.show_row(None)

    def show_row(self, row: Row | None) -> None:
        nothing = np.full(len(_PLACES), np.nan)
        measured, errors = (row.indices, row.index_errors) if row else (nothing, nothing)
        fitted = log10(row.fitted_indices if row else nothing)
        set_points(self.measured, _PLACES, log10(measured))
        set_points(self.fitted, _PLACES, fitted)
        self.errors.setData(*bars(_PLACES, log10(measured - errors), log10(measured + errors)))
        low, high = finite_range([*log10(measured), *fitted], (-3, -1))
        self.setYRange(min(low, -3) - 0.2, max(high, -1) + 0.2, padding=0)
