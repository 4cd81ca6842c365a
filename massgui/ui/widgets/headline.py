"""One accumulation's main figures, large enough to read from across the room."""

import math
from enum import Enum, auto

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QSizePolicy, QWidget

from massgui.models.row import Row
from massgui.pipeline.summaries.shown import (
    age_s,
    free_seeing_arcsec,
    ground_share,
    has_unbiased_seeing,
    is_stale,
)
from massgui.sky.times import utc
from massgui.ui.theme import set_role
from massgui.ui.widgets.parts import STRETCH, ElidedLabel, column, label, row
from massgui.ui.widgets.status_line import age_text

_SCALE = 2.3  # of the large figures, against ordinary text
_FULL_WIDTH = 96  # lines' heights; in a narrower headline the figures shrink
_SEEING_TIP = (
    "From 0.5 km up, at the zenith and 500 nm. The unbiased value comes from the wind fit, and "
    "is free of the false low layers that N3 makes out of noise. The method's own is beside it."
)


class Selection(Enum):
    """Why this accumulation is the one on show."""

    LATEST = auto()
    POINTED = auto()
    HELD = auto()


class Tile(QFrame):
    """A caption over one large number, with its error and an aside in small print."""

    def __init__(self, caption: str, tip: str, unit: str = "", digits: int = 2) -> None:
        super().__init__()
        self._unit = unit
        self._digits = digits
        self.caption = ElidedLabel()
        self.value = label("–", scale=_SCALE)
        self.value.setFixedHeight(self.value.sizeHint().height())
        self.caption.setText(caption)
        set_role(self.caption, "muted")
        self.error = label(role="muted")
        layout = column(self.caption, row(self.value, self.error, STRETCH), spacing=0)
        layout.setContentsMargins(10, 3, 6, 2)
        self.setLayout(layout)
        self.setToolTip(f"<p>{tip}</p>")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        set_role(self, "tile")

    def show_value(
        self, role: str, value: float = math.nan, error: float = math.nan, aside: str = ""
    ) -> None:
        digits = self._digits if value < 100 else 0
        self.value.setText(f"{value:.{digits}f}{self._unit}" if math.isfinite(value) else "–")
        if round(error, digits) == 0:  # ±0.00 would claim too much
            digits += 1
        plus_minus = f"±{error:.{digits}f}" if math.isfinite(error) else ""
        self.error.setText("\n".join(filter(None, [plus_minus, aside])))
        set_role(self.value, role if math.isfinite(value) else "muted")


class Headline(QWidget):
    """A row of tiles with the figures of one accumulation, and its age."""

    def __init__(self) -> None:
        super().__init__()
        self.seeing = Tile("Free seeing", _SEEING_TIP, "″")
        self.total = Tile("Total seeing", "With the DIMM: from the ground up", "″")
        self.theta0 = Tile("Isoplanatic angle θ₀", "At the zenith and 500 nm", "″")
        self.tau0 = Tile("Time constant τ₀", "Of the layers that the MASS sees", " ms", 1)
        self.mean_height = Tile("Mean height", "Weighted with h^(5/3), above the site", " km", 1)
        self.r2 = Tile("R²", "The residual: how badly the profile fits the ten indices", digits=1)
        self.when = Tile("No profile yet", "Point at a minute to see it; click to hold it")
        shares = {self.seeing: 12, self.total: 10, self.theta0: 11, self.tau0: 12}
        shares |= {self.mean_height: 9, self.r2: 6, self.when: 19}
        line = row(*shares)
        for tile, share in shares.items():
            line.setStretchFactor(tile, share)
        self.setLayout(line)
        self.total.hide()

    def resizeEvent(self, event: QResizeEvent) -> None:
        share = min(self.width() / (_FULL_WIDTH * self.fontMetrics().height()), 1.0)
        # The small print keeps its size, so the figures must shrink faster than the width.
        points = round(self.font().pointSizeF() * max(_SCALE * share**1.4, 1.0))
        for tile in self.findChildren(Tile):
            tile.value.setStyleSheet(f"font-size: {points}pt")  # a change of role undoes setFont

    def show_row(self, shown: Row | None, method: str, selection: Selection, now_s: float) -> None:
        """Show a row. `now_s` is the present of a live night, and NaN for a recorded one."""
        set_role(self.when, "tile" if selection is Selection.LATEST else "held")
        if shown is None:
            for tile in self.findChildren(Tile):
                tile.show_value("muted")
            self.when.caption.setText("No profile yet")
            return
        stale = selection is Selection.LATEST and is_stale(shown, now_s)
        if stale:
            role = "muted"
        elif shown.flags:
            role = "warning"
        else:
            role = ""
        self._show_seeing(shown, method.upper(), role)
        self.total.show_value("muted" if stale else "", *shown.seeing_total_arcsec)
        share = ground_share(shown)
        self.total.caption.setText(
            f"Total, {share:.0%} ground" if math.isfinite(share) else "Total seeing"
        )
        self.theta0.show_value(role, *shown.theta0_arcsec)
        self.tau0.show_value(role, *shown.tau0_ms)
        wind_m_s = shown.wind_m_s.value
        self.tau0.caption.setText(
            f"τ₀, wind {wind_m_s:.0f} m/s" if math.isfinite(wind_m_s) else "Time constant τ₀"
        )
        self.mean_height.show_value(role, shown.mean_height_km)
        self.r2.show_value(role, shown.r2)
        self._show_when(shown, selection, now_s, stale)

    def _show_seeing(self, shown: Row, method: str, role: str) -> None:
        own = shown.seeing_free_arcsec.value
        if has_unbiased_seeing(shown):
            caption = "Free seeing, unbiased"
            aside = f"{method or 'Layers'}: {own:.2f}″" if math.isfinite(own) else ""
        else:
            caption = f"Free seeing, by {method}" if method else "Free seeing"
            aside = ""
        self.seeing.caption.setText(caption)
        self.seeing.show_value(role, *free_seeing_arcsec(shown), aside)

    def _show_when(self, shown: Row, selection: Selection, now_s: float, stale: bool) -> None:
        moment = utc(shown.time_s)
        if math.isfinite(now_s):
            large = f"{age_text(age_s(shown, now_s))} ago"
            small = f"{moment:%H:%M:%S} UTC"
        else:
            large = f"{moment:%H:%M:%S}"
            small = f"{moment:%Y-%m-%d} UTC" if shown.dated else "From the start"
        if selection is Selection.HELD:
            large = f"Held: {large}"
        elif stale:
            large += ", stale"
        self.when.value.setText(large)
        self.when.caption.setText(" · ".join(filter(None, [small, shown.star])))
        set_role(self.when.value, "warning" if stale or selection is Selection.HELD else "")
