"""Every setting of the instrument, with what is wrong said where it is typed."""

from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFormLayout, QGroupBox, QLabel, QScrollArea

from massgui.files.instrument.keys import KEYS, SettingError
from massgui.files.instrument.model import Instrument
from massgui.ui.pages.instrument import fields
from massgui.ui.theme import set_role
from massgui.ui.widgets.parts import STRETCH, column, holding, label

# The title of each group of keys, in the order of the form.
_GROUPS = {
    "restoration": "Restoration",
    "optics": "Optics (A, B, C, D)",
    "detectors": "Detectors (A, B, C, D)",
    "timing": "Timing",
    "dimm": "DIMM",
    "site": "Site",
}


class InstrumentForm(QScrollArea):
    edited = Signal()

    def __init__(self, instrument: Instrument) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.fields: dict[str, Any] = {}
        self.messages: dict[str, QLabel] = {}
        self._forms: dict[str, QFormLayout] = {}
        groups = column(*(self._group(name) for name in _GROUPS), STRETCH)
        groups.setContentsMargins(0, 0, 6, 0)
        self.setWidget(holding(groups))
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 54)
        self.show_instrument(instrument)

    def show_instrument(self, instrument: Instrument) -> None:
        self._base = instrument  # for the settings that have no field
        for field in self.fields.values():
            field.show_instrument(instrument)

    def instrument(self) -> Instrument | None:
        """None, with the faults shown, unless all of it is right."""
        changes: dict[str, Any] = {}
        faults: dict[str, str] = {}
        for field in self.fields.values():
            try:
                changes |= field.changes()
            except SettingError as error:
                faults[error.setting] = error.problem
        instrument = None
        try:
            instrument = self._base.changed(changes)
        except SettingError as error:
            faults.setdefault(error.setting, error.problem)
        for setting, field in self.fields.items():
            field.mark(setting in faults)
            self.say(setting, faults.get(setting, ""), "bad")
        return None if faults else instrument

    def say(self, setting: str, text: str, role: str) -> None:
        message = self.messages[setting]
        message.setText(text[:1].upper() + text[1:])
        set_role(message, role)
        self._forms[setting].setRowVisible(message, bool(text))

    def _group(self, group_name: str) -> QGroupBox:
        group = QGroupBox(_GROUPS[group_name])
        form = QFormLayout(group)
        form.setContentsMargins(0, 4, 0, 2)
        form.setVerticalSpacing(3)
        for setting, key in KEYS.items():
            if (key.group or key.section) != group_name:
                continue
            self.fields[setting] = field = fields.field_for(setting)
            self.messages[setting], self._forms[setting] = label(wrap=True), form
            name = label(key.caption)
            name.setMinimumWidth(self.fontMetrics().horizontalAdvance("Accumulation (s) "))
            for widget in (name, field):
                widget.setToolTip(key.help)
            field.edited.connect(self.edited)
            form.addRow(name, field)
            form.addRow(self.messages[setting])
            form.setRowVisible(self.messages[setting], False)
        return group
