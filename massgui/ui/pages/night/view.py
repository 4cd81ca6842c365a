"""An overview as plots and a table."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from massgui.files.results import layer_column
from massgui.pipeline.live.restorer import RestoredNight
from massgui.pipeline.summaries.overview import Overview
from massgui.pipeline.summaries.statistics import quartiles
from massgui.ui.plots.night.distribution import DistributionPlot, LayerDistributionsPlot, cumulative
from massgui.ui.plots.night.minute import Layers, ProfilePlot
from massgui.ui.widgets.parts import column, container, label, split_column, split_row
from massgui.ui.widgets.time_stack import lacks

TABLE_HEADER = ("", "Rows", "25%", "Median", "75%")
_INTEGRALS = {
    "seeing_free_arcsec": "Free seeing (″)",
    "theta0_arcsec": "θ₀ (″)",
    "tau0_ms": "τ₀ (ms)",
}
_UNBIASED = "seeing_free_unbiased_arcsec"
_IN_TABLE = {
    _UNBIASED: "Free, unbiased (″)",
    **_INTEGRALS,
    "seeing_total_arcsec": "Total seeing (″)",
    "ground_share": "Ground's share",
    "wind_m_s": "Wind (m/s)",
    "mean_height_km": "Mean height (km)",
    "transparency": "Transparency",
    "r2": "R²",
    "airmass": "Airmass",
}


def table_lines(overview: Overview) -> list[list[str]]:
    """Return the cells under TABLE_HEADER, for each quantity that has any value."""
    names = (
        _IN_TABLE
        | {"J_ground": "J at the ground"}
        | {layer_column(x): f"J at {x:g} km" for x in overview.profile.heights_km}
    )
    lines = ((name, *quartiles(overview.values(column))) for column, name in names.items())
    return [[name, str(n), *(f"{x:#.3g}" for x in levels)] for name, n, *levels in lines if n]


class OverviewView(QWidget):
    """The distributions and the median profile, beside the table of quartiles."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = LayerDistributionsPlot()
        self.profile = ProfilePlot("Median profile")
        self.integrals = {column: DistributionPlot(name) for column, name in _INTEGRALS.items()}
        self.r2 = DistributionPlot("R²")
        self.summary = label(wrap=True)
        self.table = QTableWidget(0, len(TABLE_HEADER))
        self.table.setAccessibleName("The quartiles")
        self.table.setHorizontalHeaderLabels(TABLE_HEADER)
        self.table.setToolTip("Of the good rows. J is in m^(1/3); all is for the zenith and 500 nm")
        header = self.table.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        for place in (0, 1):
            header.setSectionResizeMode(place, QHeaderView.ResizeMode.ResizeToContents)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.setShowGrid(False)
        self.table.setMinimumWidth(48 * self.fontMetrics().horizontalAdvance("0"))

        small = ((plot, 1) for plot in (*self.integrals.values(), self.r2))
        self._above = above = split_row("night layers", (self.layers, 3), (self.profile, 2))
        plots = split_column("night plots", (above, 3), (split_row("", *small), 2))
        numbers = container(column(self.summary, self.table))
        self.setLayout(column(split_row("night", (plots, 7), (numbers, 3))))

    def show_overview(self, overview: Overview) -> None:
        profile = overview.profile
        self.layers.show_layers(profile.heights_km, overview.layers)
        median = Layers(
            "with quartiles", profile.heights_km, profile.median, profile.q25, profile.q75
        )
        self.profile.show_layers(median if profile.samples and profile.heights_km else None)
        for name in ("theta0_arcsec", "tau0_ms"):
            self.integrals[name].show_values(overview.values(name))
        self._show_seeing(overview)
        self._hide_what_is_lacking(overview.results)
        expected = ("χ²", *overview.chi2) if overview.chi2 else None
        self.r2.show_values(overview.r2, expected)
        self.summary.setText("\n".join(overview.summary))
        lines = table_lines(overview)
        self.table.setRowCount(len(lines))
        for line, cells in enumerate(lines):
            for place, text in enumerate(cells):
                self.table.setItem(line, place, QTableWidgetItem(text))

    def _show_seeing(self, overview: Overview) -> None:
        free = overview.values(_UNBIASED)
        name = "Unbiased seeing (″)"
        if not np.isfinite(free).any():
            free = overview.values("seeing_free_arcsec")
            name = "Free seeing (″)"
        total = overview.values("seeing_total_arcsec")
        other = ("total", *cumulative(total)) if np.isfinite(total).any() else None
        plot = self.integrals["seeing_free_arcsec"]
        plot.title = name
        plot.show_values(free, other)

    def _hide_what_is_lacking(self, results: RestoredNight) -> None:
        self._above.setVisible(not lacks(results, "intensities"))
        self.r2.setVisible(not lacks(results, "r2"))
        for name in ("theta0_arcsec", "tau0_ms"):
            self.integrals[name].setVisible(not lacks(results, name))
