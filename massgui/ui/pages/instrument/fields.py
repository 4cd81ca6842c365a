"""An editor for each kind of setting."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from massgui.errors import InputError
from massgui.files.instrument.reading import response_changes, spectra_folder
from massgui.files.instrument.typed import GRIDS_KM, numbers_text, parse_grid, parse_typed
from massgui.models.instrument import Changes, Instrument
from massgui.models.keys import KEYS, SettingError
from massgui.ui.theme import set_role
from massgui.ui.widgets.file_chooser import PathField
from massgui.ui.widgets.parts import choice, column, named, row
from restoration.channels import CHANNELS


class Field(QWidget):
    """The editor of one setting. `edited` is sent only for what the user does."""

    edited = Signal()

    def __init__(self, setting: str) -> None:
        super().__init__()
        self.setting = setting
        self.key = KEYS[setting]
        self.warnings: list[str] = []  # from reading the file that the field names

    def changes(self) -> Changes:
        """Return the settings that the field holds. Raises SettingError."""
        raise NotImplementedError

    def show_instrument(self, instrument: Instrument) -> None:
        raise NotImplementedError

    def reading(self) -> str:
        """Return how the text was understood, or nothing if it needs no telling."""
        return ""

    def mark(self, wrong: bool) -> None:
        for edit in self.findChildren(QLineEdit):
            set_role(edit, "bad" if wrong else "")

    def _checked(self, value: Any) -> Changes:
        with self._blaming_setting():
            return {self.setting: self.key.checked(value)}

    @contextmanager
    def _blaming_setting(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, InputError) as error:
            raise SettingError(self.setting, str(error)) from error


class NumberField(Field):
    """One number, or one for each channel."""

    def __init__(self, setting: str) -> None:
        super().__init__(setting)
        caption = self.key.caption
        names = [f"{caption}, {channel}" for channel in CHANNELS] if self.key.count else [caption]
        self.edits = [named(QLineEdit(maxLength=30), name) for name in names]
        for edit in self.edits:
            edit.setMinimumWidth(40)
            edit.setPlaceholderText("unset" if self.key.optional else "")
            edit.textEdited.connect(self.edited)
        self.setLayout(row(*self.edits, spacing=3))

    def changes(self) -> Changes:
        values = self._values()
        return self._checked(values if self.key.count else values[0])

    def show_instrument(self, instrument: Instrument) -> None:
        value = getattr(instrument, self.setting)
        for edit, number in zip(self.edits, value if self.key.count else [value], strict=True):
            edit.setText("" if number is None else repr(number).removesuffix(".0"))
            edit.setCursorPosition(0)

    def reading(self) -> str:
        values = self._values()
        if all(map(_is_plainly, (edit.text() for edit in self.edits), values)):
            return ""
        return ", ".join("unset" if value is None else self.key.amount(value) for value in values)

    def _values(self) -> list[float | None]:
        with self._blaming_setting():
            return [parse_typed(self.key, edit.text()) for edit in self.edits]


def _is_plainly(text: str, value: float | None) -> bool:
    try:
        return float(text) == value
    except ValueError:
        return not text.strip()


class TextField(Field):
    """One line of free text."""

    def __init__(self, setting: str) -> None:
        super().__init__(setting)
        self.edit = named(QLineEdit(), self.key.caption)
        self.edit.textEdited.connect(self.edited)
        self.setLayout(row(self.edit))

    def changes(self) -> Changes:
        return self._checked(self.edit.text())

    def show_instrument(self, instrument: Instrument) -> None:
        self.edit.setText(getattr(instrument, self.setting))


class ChoiceField(Field):
    """A list of the values that a setting can have, each with its summary."""

    def __init__(self, setting: str, summaries: Mapping[str, str]) -> None:
        super().__init__(setting)
        items = ((f"{name}: {summary}", name) for name, summary in summaries.items())
        self.box = named(choice(items, ""), self.key.caption)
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
    """The name of a model, or of a file. A file is read once, and not at every key stroke."""

    def __init__(self, setting: str) -> None:
        super().__init__(setting)
        self.path = PathField(
            "open", "Response curve", "Curves (*.crv)", "mass-dimm, mass or a file"
        )
        self.path.edit.textEdited.connect(self.edited)
        self.setLayout(row(self.path))
        self._read_from: str | None = None
        self._response: Changes = {}

    def changes(self) -> Changes:
        if (name := self.path.text()) != self._read_from:
            self._read_from = None
            self.warnings = []
            with self._blaming_setting():
                self._response = response_changes(name, Path.cwd(), self.warnings.append)
            self._read_from = name
        return self._response

    def show_instrument(self, instrument: Instrument) -> None:
        self._read_from = instrument.response_name
        self.warnings = []
        self._response = instrument.settings(["response_name", "response"])
        self.path.edit.setText(instrument.response_name)


class SpectraField(Field):
    """The folder of the stars' spectra. Left empty, it means the built-in models."""

    def __init__(self, setting: str) -> None:
        super().__init__(setting)
        self.path = PathField("folder", "Folder of spectra", hint="models")
        self.path.edit.textEdited.connect(self.edited)
        self.setLayout(row(self.path))

    def changes(self) -> Changes:
        name = self.path.text()
        with self._blaming_setting():
            return {self.setting: spectra_folder(name, Path.cwd()) if name else ""}

    def show_instrument(self, instrument: Instrument) -> None:
        self.path.edit.setText(instrument.spectra)


class GridField(Field):
    """A list of the paper's grids, above the heights themselves."""

    def __init__(self, setting: str) -> None:
        super().__init__(setting)
        presets = [(f"{name} layers", name) for name in GRIDS_KM]
        self.preset = choice([("My own", None), *presets], "The paper's grids")
        self.edit = named(QLineEdit(maxLength=600), self.key.caption)
        self.preset.activated.connect(self._take_preset)
        self.edit.textEdited.connect(self.edited)
        self.edit.textChanged.connect(self._name_preset)
        self.setLayout(column(self.preset, self.edit, spacing=3))

    def changes(self) -> Changes:
        return self._checked(parse_grid(self.edit.text()))

    def show_instrument(self, instrument: Instrument) -> None:
        self._show(instrument.grid_km)

    def reading(self) -> str:
        heights = numbers_text(parse_grid(self.edit.text()))
        is_plain = heights.replace(" ", "") == self.edit.text().replace(" ", "")
        return "" if is_plain else f"{heights} km"

    def set_heights(self, heights_km: Sequence[float]) -> None:
        """Put these heights into the field, as if the user had typed them."""
        self._show(sorted(heights_km))
        self.edited.emit()

    def _show(self, heights_km: Sequence[float]) -> None:
        self.edit.setText(numbers_text(heights_km))
        self.edit.setCursorPosition(0)

    def _take_preset(self) -> None:
        if name := self.preset.currentData():
            self.set_heights(GRIDS_KM[name])

    def _name_preset(self, text: str) -> None:
        for name, heights_km in GRIDS_KM.items():
            if text.strip() in (name, numbers_text(heights_km)):
                self.preset.setCurrentIndex(self.preset.findData(name))
                return
        self.preset.setCurrentIndex(0)


_SPECIAL_FIELDS = {"grid_km": GridField, "response_name": ResponseField, "spectra": SpectraField}


def field_for(setting: str) -> Field:
    """Make the editor that suits this key's declaration."""
    key = KEYS[setting]
    if setting in _SPECIAL_FIELDS:
        return _SPECIAL_FIELDS[setting](setting)
    if key.choices:
        return ChoiceField(setting, key.choices)
    return NumberField(setting) if key.limits else TextField(setting)
