"""One minute in detail: its profile over the night's median, and its ten indices."""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from massgui.models.row import Row
from massgui.ui.plots.base import DASHED, SOLID, Plot, faded
from massgui.ui.plots.scales import (
    HEIGHT_TICKS,
    bars,
    decade_ticks,
    finite_range,
    height_edges,
    log10,
    set_points,
    with_ground,
)
from restoration import INDEX_NAMES
from restoration.channels import Array
from restoration.layers.grids import thicknesses_m

_PLACES = np.arange(len(INDEX_NAMES), dtype=float)  # of the indices, along their axis
_MAX_WINDS = 9
_J_LABEL, _J_UNIT = "J (10⁻¹⁴ m^(1/3))", 1e-14
_CN2_LABEL, _CN2_UNIT = "Cn² (10⁻¹⁷ m^(-2/3))", 1e-17


class Layers(NamedTuple):
    """Intensities, each with the two ends of its bar."""

    name: str
    heights_km: tuple[float, ...]
    values: Array
    low: Array
    high: Array
    discretisation: str = "thin"
    winds_m_s: Array | None = None
    ground: float = np.nan


class ProfilePlot(Plot):
    """A profile with its errors, over a median and beside another to compare with."""

    def __init__(self, caption: str = "Profile") -> None:
        super().__init__(caption, "Height (km)", _J_LABEL)
        self._name = caption
        self.set_ticks("left", HEIGHT_TICKS)
        self.median = self.add_line(lambda theme: faded(theme.muted, 0.55))
        self.follow_theme(lambda theme: self.median.setBrush(faded(theme.muted, 0.22)))
        self.other = self.add_line(lambda theme: theme.second, DASHED)
        self.other_points = self.add_points(lambda theme: theme.second, "s", 7, hollow=True)
        self.line = self.add_line(lambda theme: faded(theme.accent, 0.5))
        self.errors = self.add_error_bars(lambda theme: theme.accent)
        self.points = self.add_points(lambda theme: theme.accent, size=7)
        self.ground = self.add_line(lambda theme: theme.accent)
        self.ground_value = self.add_text(lambda theme: theme.accent, anchor=(1, 1))
        self.winds = [
            self.add_text(lambda theme: theme.good, anchor=(0, 0.5)) for _ in range(_MAX_WINDS)
        ]

    def show_layers(
        self,
        main: Layers | None,
        median: Layers | None = None,
        other: Layers | None = None,
        as_cn2: bool = False,
    ) -> None:
        self.set_label("bottom", _CN2_LABEL if as_cn2 else _J_LABEL)
        heights, values, low, high = _scaled(main, as_cn2)
        self.line.setData(values, heights)
        set_points(self.points, values, heights)
        self.errors.setData(*reversed(bars(heights, low.clip(min=0), high)))
        other_heights, other_values, _, _ = _scaled(other, as_cn2)
        self.other.setData(other_values, other_heights)
        set_points(self.other_points, other_values, other_heights)
        medians = np.nan_to_num(_scaled(median, as_cn2)[1])
        steps = np.repeat(height_edges(median.heights_km), 2) if median else np.zeros(2)
        self.median.setData([0, *np.repeat(medians, 2), 0], steps, fillLevel="enclosed")
        self.median.setVisible(median is not None)

        shown = [layers for layers in (main, median, other) if layers]
        edges = [edge for layers in shown for edge in height_edges(layers.heights_km)]
        top = finite_range([*values, *high, *medians, *other_values], (0, 1))[1]
        has_winds = self._show_winds(main, heights, high)
        self.set_linear_range("bottom", top * (1.3 if has_winds else 1.08))
        edges += self._show_ground(main, as_cn2)
        self.setRange(yRange=finite_range(edges, (-0.4, 1.4)), padding=0.01)
        key = (
            (main, "●", lambda theme: theme.accent),
            (median, SOLID, lambda theme: theme.muted),
            (other, "□", lambda theme: theme.second),
        )
        self.set_caption(self._name, [(x.name, mark, colour) for x, mark, colour in key if x])

    def _show_ground(self, main: Layers | None, as_cn2: bool) -> list[float]:
        """Draw the ground layer as a bar with its value, since it is often far off the scale.

        Return the lower edge that the height axis then needs, if any.
        """
        shown = main is not None and np.isfinite(main.ground) and not as_cn2  # it has no thickness
        self.ground.setVisible(bool(shown))
        self.ground_value.setVisible(bool(shown))
        if not (main and shown):
            self.set_ticks("left", HEIGHT_TICKS)
            return []
        ticks = with_ground(main.heights_km)[1]
        value = main.ground / _J_UNIT
        self.set_ticks("left", ticks)
        level = ticks[0][0]
        right = self.viewRange()[0][1]
        self.ground.setData([0, min(value, right)], [level, level])
        arrow = " →" if value > right else ""
        self.ground_value.setText(f"ground {value:.3g}{arrow}")
        self.ground_value.setPos(right, level)
        return [level - 0.08]

    def _show_winds(self, main: Layers | None, heights: Array, ends: Array) -> bool:
        """Write each known wind speed beside its layer, and return whether there is any."""
        speeds = np.zeros(0) if main is None or main.winds_m_s is None else main.winds_m_s
        known = np.flatnonzero(np.isfinite(speeds) & np.isfinite(ends[: len(speeds)]))
        for wind, layer in zip_longest(self.winds, known[:_MAX_WINDS]):
            wind.setVisible(layer is not None)
            if layer is not None:
                wind.setText(f"{speeds[layer]:.0f} m/s")
                wind.setPos(ends[layer], heights[layer])
        return bool(len(known))


def _scaled(layers: Layers | None, as_cn2: bool) -> tuple[Array, Array, Array, Array]:
    """Return log10 of the heights, then the values and the bars' ends in the plot's unit."""
    if layers is None:
        return np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0)
    heights_km = np.array(layers.heights_km)
    unit: float | Array = _J_UNIT
    if as_cn2:
        unit = _CN2_UNIT * thicknesses_m(heights_km * 1e3, layers.discretisation)
    return np.log10(heights_km), layers.values / unit, layers.low / unit, layers.high / unit


class IndicesPlot(Plot):
    """The measured indices, against those that the restored profile would give."""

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
        self.setMinimumWidth(60 + len(INDEX_NAMES) * self.fontMetrics().horizontalAdvance("AD "))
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
