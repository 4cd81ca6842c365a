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
from massgui.pipeline.summaries.overview import Overview
from massgui.pipeline.summaries.statistics import quartiles
from massgui.ui.plots.night.distribution import DistributionPlot, LayerDistributionsPlot, cumulative
from massgui.ui.plots.night.profile import Layers, ProfilePlot
from massgui.ui.widgets.parts import column, holding, label, splitter

TABLE_HEADER = ("", "Rows", "25%", "Median", "75%")
_INTEGRALS = {
    "seeing_free_arcsec": "Free seeing (″)",
    "theta0_arcsec": "θ₀ (″)",
    "tau0_ms": "τ₀ (ms)",
}
_IN_TABLE = _INTEGRALS | {
    "seeing_total_arcsec": "Total seeing (″)",
    "ground_share": "Ground's share",
    "wind_m_s": "Wind (m/s)",
    "mean_height_km": "Mean height (km)",
    "r2": "R²",
    "airmass": "Airmass",
}


def table_lines(overview: Overview) -> list[list[str]]:
    names = (
        _IN_TABLE
        | {"J_ground": "J at the ground"}
        | {layer_column(x): f"J at {x:g} km" for x in overview.profile.heights_km}
    )
    lines = ((name, *quartiles(overview.values(column))) for column, name in names.items())
    return [[name, str(n), *(f"{x:#.3g}" for x in levels)] for name, n, *levels in lines if n]


class OverviewView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.layers, self.profile = LayerDistributionsPlot(), ProfilePlot("Median profile")
        self.integrals = {column: DistributionPlot(name) for column, name in _INTEGRALS.items()}
        self.r2 = DistributionPlot("R²")
        self.summary, self.table = label(wrap=True), QTableWidget(0, len(TABLE_HEADER))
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
        self.table.setMinimumWidth(50 * self.fontMetrics().horizontalAdvance("0"))

        small = ((plot, 1) for plot in (*self.integrals.values(), self.r2))
        above = splitter("night layers", False, (self.layers, 3), (self.profile, 2))
        plots = splitter("night plots", True, (above, 3), (splitter("", False, *small), 2))
        numbers = holding(column(self.summary, self.table))
        self.setLayout(column(splitter("night", False, (plots, 7), (numbers, 3))))

    def show_overview(self, overview: Overview) -> None:
        profile = overview.profile
        self.layers.show_layers(profile.heights_km, overview.layers)
        median = Layers(
            "with quartiles", profile.heights_km, profile.median, profile.q25, profile.q75
        )
        self.profile.show_layers(median if profile.samples and profile.heights_km else None)
        for name, plot in self.integrals.items():
            plot.show_values(overview.values(name))
        total = overview.values("seeing_total_arcsec")
        if np.isfinite(total).any():
            self.integrals["seeing_free_arcsec"].show_values(
                overview.values("seeing_free_arcsec"), ("total", *cumulative(total))
            )
        self.r2.show_values(overview.r2, overview.chi2 and ("χ²", *overview.chi2))
        self.summary.setText("\n".join(overview.summary))
        lines = table_lines(overview)
        self.table.setRowCount(len(lines))
        for line, cells in enumerate(lines):
            for place, text in enumerate(cells):
                self.table.setItem(line, place, QTableWidgetItem(text))
