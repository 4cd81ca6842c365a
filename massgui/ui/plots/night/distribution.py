"""Cumulative distributions: the share of the time for which a value lies below each level."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg

from massgui.ui.plots.base import DASHED, KeyEntry, Plot, faded
from massgui.ui.plots.scales import decade_ticks, finite_range
from massgui.ui.theme import Theme
from restoration.channels import Array

_MAX_STEPS = 400
_SHARE_TICKS = [(x / 100, f"{x}%") for x in (0, 25, 50, 75, 100)]
_LOG_J_FLOOR = -16.5  # empty layers lie to the left of it


def cumulative(values: Array) -> tuple[Array, Array]:
    """Return the levels and shares at the corners of the staircase, thinned out if many."""
    ordered = np.sort(values[np.isfinite(values)])
    kept = np.unique(np.linspace(0, len(ordered) - 1, min(len(ordered), _MAX_STEPS)).astype(int))
    shares = np.concatenate([[0], (kept + 1) / max(len(ordered), 1)])
    return np.repeat(ordered[kept], 2), np.repeat(shares, 2)[1:-1]


class _SharePlot(Plot):
    def __init__(self, caption: str) -> None:
        super().__init__(caption)
        self.set_ticks("left", _SHARE_TICKS)
        self.setYRange(-0.06, 1.06, padding=0)


class DistributionPlot(_SharePlot):
    """The cumulative distribution of one quantity."""

    def __init__(self, caption: str) -> None:
        super().__init__(caption)
        self.title = caption
        self.other = self.add_line(lambda theme: theme.second, DASHED)
        self.line = self.add_line(lambda theme: theme.accent)

    def show_values(self, values: Array, other: tuple[str, Array, Array] | None = None) -> None:
        """Draw the values' distribution. `other` is a curve beside it: name, levels, shares."""
        levels, shares = cumulative(values)
        name, other_levels, other_shares = other or ("", np.zeros(0), np.zeros(0))
        self.line.setData(levels, shares)
        self.other.setData(other_levels, other_shares)
        usual = [*levels[shares < 0.99], *other_levels[other_shares < 0.9]]
        self.set_linear_range("bottom", 1.15 * finite_range(usual, (0, 1))[1], labels=3)
        key: list[KeyEntry] = [(name, DASHED, lambda theme: theme.second)] if other else []
        self.set_caption(self.title if usual else f"{self.title}: none", key)


class LayerDistributionsPlot(_SharePlot):
    """The cumulative distribution of each layer's intensity.

    Each curve carries its height, since a dozen colours cannot be told apart.
    """

    def __init__(self) -> None:
        super().__init__("Share of the time below J (m^(1/3)), by height in km")
        self.set_ticks("bottom", decade_ticks(-17, -9))
        self.lines: list[Any] = []
        self._names: list[Any] = []
        self._count = 0

    def show_layers(self, heights_km: Sequence[float], intensities: Array) -> None:
        """Draw a curve for each height, from its column of `intensities`."""
        self._count = count = len(heights_km) if len(intensities) else 0
        while len(self.lines) < count:
            self._add_layer()
        logs = np.log10(intensities.clip(min=1e-30))
        low, high = finite_range(logs[logs > _LOG_J_FLOOR], (-16, -13))
        low, high = min(low, high - 2), high + 0.15
        for layer, (line, name) in enumerate(zip(self.lines, self._names, strict=True)):
            line.setVisible(layer < count)
            name.setVisible(layer < count)
            if layer < count:
                line.setData(*cumulative(logs[:, layer].clip(min=low - 1)))
                share = 0.08 + 0.86 * (layer + 0.5) / count
                name.setText(f"{heights_km[layer]:g}")
                name.setPos(max(float(np.quantile(logs[:, layer], share)), low + 0.1), share)
        self.setXRange(low, high, padding=0)
        self.restyle(self.theme)

    def _add_layer(self) -> None:
        colour = partial(self._colour, len(self.lines))
        self.lines.append(self.add_line(colour))
        self._names.append(name := pg.TextItem(anchor=(0.5, 0.5)))
        name.setZValue(5)
        name.textItem.document().setDocumentMargin(1)
        self.addItem(name)

        def paint(theme: Theme) -> None:
            name.fill = pg.mkBrush(faded(theme.plot, 0.8))
            name.setColor(colour(theme))

        self.follow_theme(paint)

    def _colour(self, layer: int, theme: Theme) -> Any:
        return pg.ColorMap(None, list(theme.channels)).map(
            layer / max(self._count - 1, 1), "qcolor"
        )
