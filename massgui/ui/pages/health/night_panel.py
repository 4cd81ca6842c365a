"""One night's calibration: what was found, what is in use, and what is advised."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from massgui.models.instrument import Changes
from massgui.pipeline.health.constants import SETTINGS
from massgui.pipeline.health.night import NightHealth
from massgui.pipeline.health.quantities import QUANTITIES, Quantity
from massgui.pipeline.health.remarks import cause_remark, changes_text, unsteady_remark
from massgui.ui.pages.health.tables import Paragraphs, TextTable
from massgui.ui.widgets.parts import STRETCH, button, column, row
from restoration.channels import CHANNELS

_OF_CHANNELS = [quantity for quantity in QUANTITIES if len(quantity.columns) > 1]
_OF_THE_UNIT = [quantity for quantity in QUANTITIES if len(quantity.columns) == 1]


class NightPanel(QWidget):
    """The constants of the selected night, the remarks on it, and the buttons that store them."""

    def __init__(self, store: Callable[[], object], use_from_now_on: Callable[[], object]) -> None:
        super().__init__()
        self.values = TextTable("The night's constants", ["", *CHANNELS])
        self.values.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.values.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.remarks = Paragraphs("What was found in the night")
        self.store_button = button(
            "Store with this night",
            "Keep the better values beside this night's record, and restore it again",
            store,
        )
        self.use_button = button(
            "Use from now on",
            "Save the latest night's better values in the instrument's file, for tonight and the "
            "nights to come. This is not offered for emulated or reviewed nights.",
            use_from_now_on,
        )
        layout = column(self.values, self.remarks, row(self.store_button, self.use_button, STRETCH))
        layout.setStretchFactor(self.remarks, 1)
        self.setLayout(layout)

    def show_night(self, night: NightHealth | None, better: Changes, done: Sequence[str]) -> None:
        """Show a night, the values that it calls for, and what has been done with it so far."""
        self.values.setHorizontalHeaderLabels([night.name if night else "No night", *CHANNELS])
        self.values.show_lines([line for x in _OF_CHANNELS for line in _lines(x, night)])
        self.values.fit_size()
        self.remarks.show_paragraphs([*done, *_remarks(night, better)] if night else [])


def _lines(quantity: Quantity, night: NightHealth | None) -> list[list[str]]:
    """Return the line of what was found and, for a setting, the line of what is in use."""
    lines = [[quantity.title, *(_found(quantity, name, night) for name in quantity.columns)]]
    if quantity.name in SETTINGS:
        in_use = getattr(night.instrument, quantity.name) if night else ()
        cells = [f"{value:.{quantity.digits}f}" for value in in_use] or ["–"] * len(CHANNELS)
        lines.append(["    in use", *cells])
    return lines


def _found(quantity: Quantity, name: str, night: NightHealth | None) -> str:
    if night is None or name not in night.measured:
        return "–"
    value, error = night.measured[name]
    digits = quantity.digits
    return f"{value:z.{digits}f} ± {max(error, 10.0**-digits):.{digits}f}"


def _remarks(night: NightHealth, better: Changes) -> list[str]:
    if better:
        advice = f"Better values: {changes_text(better, night.instrument)}."
    elif night.unsteady_constants:
        advice = unsteady_remark([night])
    elif night.calibrated:
        advice = "This night does not call for other values."
    else:
        advice = "This night has too few undisturbed minutes to fit the constants."
    terms = [
        f"{quantity.title}: {_found(quantity, quantity.name, night)}."
        for quantity in _OF_THE_UNIT
        if quantity.name in night.measured
    ]
    photometry = " ".join(terms) or "There is no photometry: that takes half an hour of clear sky."
    return [advice, photometry, *map(cause_remark, night.causes)]
