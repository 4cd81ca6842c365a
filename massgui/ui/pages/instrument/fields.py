"""An editor for each kind of setting."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from massgui.errors import InputError
from massgui.files.instrument.grid_text import GRIDS_KM, numbers_text, parse_grid
from massgui.files.instrument.keys import KEYS, SettingError
from massgui.files.instrument.model import Changes, Instrument
from massgui.files.instrument.reading import response_changes, spectra_folder
from massgui.files.instrument.typed import parse_typed
from massgui.ui.theme import set_role
from massgui.ui.widgets.file_chooser import PathField
from massgui.ui.widgets.parts import choice, column, row
from restoration import Curve


class Field(QWidget):
    edited = Signal()  # by the user

    def __init__(self, setting: str) -> None:
        super().__init__()
        self.setting = setting

    def changes(self) -> Changes:
        """What it holds. Raises SettingError."""
        raise NotImplementedError

    def show_instrument(self, instrument: Instrument) -> None:
        raise NotImplementedError

    def mark(self, wrong: bool) -> None:
        for edit in self.findChildren(QLineEdit):
            set_role(edit, "bad" * wrong)

    def _checked(self, value: Any) -> Changes:
        try:
            return {self.setting: KEYS[self.setting].checked(value)}
        except ValueError as error:
            raise SettingError(self.setting, str(error)) from error


class NumberField(Field):
    """One number, or one for each channel."""

    def __init__(self, setting: str) -> None:
        super().__init__(setting)
        self.edits = [QLineEdit(maxLength=30) for _ in range(KEYS[setting].count or 1)]
        for edit in self.edits:
            edit.setMinimumWidth(40)
            edit.textEdited.connect(self.edited)
        self.setLayout(row(*self.edits, spacing=3))

    def changes(self) -> Changes:
        key = KEYS[self.setting]
        try:
            values = [parse_typed(key, edit.text()) for edit in self.edits]
        except ValueError as error:
            raise SettingError(self.setting, str(error)) from error
        return self._checked(values if key.count else values[0])

    def show_instrument(self, instrument: Instrument) -> None:
        value = getattr(instrument, self.setting)
        for edit, x in zip(self.edits, value if KEYS[self.setting].count else [value], strict=True):
            edit.setText("" if x is None else repr(x).removesuffix(".0"))


class TextField(Field):
    def __init__(self, setting: str) -> None:
        super().__init__(setting)
        self.edit = QLineEdit()
        self.edit.textEdited.connect(self.edited)
        self.setLayout(row(self.edit))

    def changes(self) -> Changes:
        return self._checked(self.edit.text())

    def show_instrument(self, instrument: Instrument) -> None:
        self.edit.setText(getattr(instrument, self.setting))


class ChoiceField(Field):
    def __init__(self, setting: str, summaries: Mapping[str, str]) -> None:
        super().__init__(setting)
        self.box = choice(((f"{name}: {text}", name) for name, text in summaries.items()), "")
        self.box.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.box.view().setMinimumWidth(self.box.view().sizeHintForColumn(0) + 24)
        self.box.activated.connect(self.edited)
        self.setLayout(row(self.box))

    def changes(self) -> Changes:
        return self._checked(self.box.currentData())

    def show_instrument(self, instrument: Instrument) -> None:
        self.box.setCurrentIndex(self.box.findData(getattr(instrument, self.setting)))


class ResponseField(Field):
    def __init__(self, setting: str) -> None:
        super().__init__(setting)
        self.path = PathField(
            "open", "Response curve", "Curves (*.crv)", "mass-dimm, mass or a file"
        )
        self.path.edit.textEdited.connect(self.edited)
        self.setLayout(row(self.path))
        self._known: tuple[str, Curve] | None = None

    def changes(self) -> Changes:
        if self._known and self._known[0] == self.path.text():
            return {"response_name": self._known[0], "response": self._known[1]}
        try:
            return response_changes(self.path.text(), Path.cwd(), lambda _: None)
        except InputError as error:
            raise SettingError(self.setting, str(error)) from error

    def show_instrument(self, instrument: Instrument) -> None:
        self._known = (instrument.response_name, instrument.response)
        self.path.edit.setText(instrument.response_name)


class SpectraField(Field):
    def __init__(self, setting: str) -> None:
        super().__init__(setting)
        self.path = PathField("folder", "Folder of spectra", hint="models")
        self.path.edit.textEdited.connect(self.edited)
        self.setLayout(row(self.path))

    def changes(self) -> Changes:
        try:
            return {self.setting: self.path.text() and spectra_folder(self.path.text(), Path.cwd())}
        except InputError as error:
            raise SettingError(self.setting, str(error)) from error

    def show_instrument(self, instrument: Instrument) -> None:
        self.path.edit.setText(instrument.spectra)


class GridField(Field):
    def __init__(self, setting: str) -> None:
        super().__init__(setting)
        presets = [(f"{name} layers", name) for name in GRIDS_KM]
        self.preset = choice([("My own", None), *presets], "The paper's grids")
        self.edit = QLineEdit(maxLength=600)
        self.preset.activated.connect(self._take_preset)
        self.edit.textEdited.connect(self.edited)
        self.edit.textChanged.connect(self._name_preset)
        self.setLayout(column(self.preset, self.edit, spacing=3))

    def changes(self) -> Changes:
        return self._checked(parse_grid(self.edit.text()))

    def show_instrument(self, instrument: Instrument) -> None:
        self._show(instrument.grid_km)

    def set_heights(self, heights_km: Sequence[float]) -> None:
        """As if the user had typed them."""
        self._show(sorted(heights_km))
        self.edited.emit()

    def _show(self, heights_km: Sequence[float]) -> None:
        self.edit.setText(numbers_text(heights_km))
        self.edit.setCursorPosition(0)

    def _take_preset(self) -> None:
        if name := self.preset.currentData():
            self.set_heights(GRIDS_KM[name])

    def _name_preset(self, text: str) -> None:
        name = next(
            (x for x, km in GRIDS_KM.items() if text.strip() in (x, numbers_text(km))), None
        )
        self.preset.setCurrentIndex(max(self.preset.findData(name), 0))


_SPECIAL_FIELDS = {"grid_km": GridField, "response_name": ResponseField, "spectra": SpectraField}


def field_for(setting: str) -> Field:
    """Make the editor that suits this key's declaration."""
    key = KEYS[setting]
    if setting in _SPECIAL_FIELDS:
        return _SPECIAL_FIELDS[setting](setting)
    if key.choices:
        return ChoiceField(setting, key.choices)
    return NumberField(setting) if key.limits else TextField(setting)
