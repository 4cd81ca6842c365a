"""One accumulation's main figures, large enough to read from across the room."""

import math

from PySide6.QtWidgets import QFrame, QSizePolicy, QWidget

from massgui.files.results import Row
from massgui.pipeline.flags import in_words
from massgui.sky.times import utc
from massgui.ui.theme import set_role
from massgui.ui.widgets.parts import STRETCH, ElidedLabel, column, label, row
from massgui.ui.widgets.status_line import age_text

_STALE_AFTER = 2.0  # accumulations


class Tile(QFrame):
    def __init__(self, caption: str, tip: str, unit: str = "", digits: int = 2) -> None:
        super().__init__()
        self._unit, self._digits = unit, digits
        self.caption, self.value = ElidedLabel(), label("–", scale=2.3)
        self.caption.setText(caption)
        set_role(self.caption, "muted")
        self.error = label(role="muted")
        layout = column(self.caption, row(self.value, self.error, STRETCH), spacing=0)
        layout.setContentsMargins(10, 3, 6, 2)
        self.setLayout(layout)
        self.setToolTip(tip)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        set_role(self, "tile")

    def show_value(self, role: str, value: float = math.nan, error: float = math.nan) -> None:
        digits = self._digits if value < 100 else 0
        self.value.setText(f"{value:.{digits}f}{self._unit}" if math.isfinite(value) else "–")
        if round(error, digits) == 0:  # ±0.00 would claim too much
            digits += 1
        self.error.setText(f"±{error:.{digits}f}" if math.isfinite(error) else "")
        set_role(self.value, role if math.isfinite(value) else "muted")


class Headline(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.seeing = Tile("Free seeing", "From 0.5 km up, at the zenith and 500 nm", "″")
        self.total = Tile("Total seeing", "With the DIMM: from the ground up", "″")
        self.total.hide()
        self.theta0 = Tile("Isoplanatic angle θ₀", "At the zenith and 500 nm", "″")
        self.tau0 = Tile("Time constant τ₀", "Of the layers that the MASS sees", " ms", 1)
        self.mean_height = Tile("Mean height", "Weighted with h^(5/3), above the site", " km", 1)
        self.r2 = Tile("Residual R²", "How badly the profile fits the ten indices", digits=1)
        self.when = Tile("No profile yet", "Point at a minute to see it; click to hold it")
        self.when.error.hide()
        line = row(
            self.seeing, self.total, self.theta0, self.tau0, self.mean_height, self.r2, self.when
        )
        for index, share in enumerate((10, 11, 10, 12, 8, 6, 17)):
            line.setStretch(index, share)
        self.setLayout(line)

    def show_row(self, shown: Row | None, now_s: float = math.nan) -> None:
        """With `now_s`, as the latest of a live night, which can go stale."""
        if shown is None:
            for tile in self.findChildren(Tile):
                tile.show_value("muted")
            self.when.caption.setText("No profile yet")
            set_role(self.when.caption, "muted")
            return
        age_s = now_s - shown.time_s - shown.duration_s / 2
        stale = age_s > _STALE_AFTER * max(shown.duration_s, 30)
        role = "muted" if stale else "warning" if shown.flags else ""
        self.seeing.show_value(role, *shown.seeing_free_arcsec)
        self.total.show_value("muted" if stale else "", *shown.seeing_total_arcsec)
        ground = f", {shown.ground_share.value:.0%} ground" * math.isfinite(
            shown.ground_share.value
        )
        trouble = f": {in_words(shown.dimm_flags)}" * bool(shown.dimm_flags)
        self.total.caption.setText(f"Total{trouble or ground or ' seeing'}")
        self.theta0.show_value(role, *shown.theta0_arcsec)
        self.tau0.show_value(role, *shown.tau0_ms)
        wind = f", wind {shown.wind_m_s.value:.0f} m/s" * math.isfinite(shown.wind_m_s.value)
        self.tau0.caption.setText(f"τ₀{wind}" if wind else "Time constant τ₀")
        self.mean_height.show_value(role, shown.mean_height_km)
        self.r2.show_value(role, shown.r2)
        clock = f"{utc(shown.time_s):%H:%M:%S} {'UTC' if shown.dated else 'from the start'}"
        live = math.isfinite(age_s)
        self.when.value.setText(f"{age_text(age_s)} ago{', stale' * stale}" if live else clock)
        set_role(self.when.value, "warning" if stale else "")
        about = [clock * live, shown.star, f"{shown.samples} samples" * bool(shown.samples)]
        about.append(f"{shown.left_out} left out" * bool(shown.left_out))
        rejected = f"Rejected: {in_words(shown.flags)}" * bool(shown.flags)
        self.when.caption.setText(rejected or " · ".join(filter(None, about)))
        set_role(self.when.caption, "warning" if rejected else "muted")
