"""Every setting of the instrument, each with a mark if it is changed, doubtful or wrong."""

import html
from typing import Any, NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QApplication, QFormLayout, QGroupBox, QLabel, QScrollArea, QWidget

from massgui.files.instrument.doubts import doubts, time_zone_doubt, value_doubt, voltage_doubt
from massgui.models.declaration import FORM_GROUPS
from massgui.models.instrument import Instrument
from massgui.models.keys import KEYS, SettingError, value_text
from massgui.ui.pages.instrument.fields import field_for
from massgui.ui.theme import set_role
from massgui.ui.widgets.parts import STRETCH, column, container, label, row

# The marks differ in shape, because night vision has only one colour.
WRONG, DOUBTFUL, CHANGED = "✗", "▲", "●"
_ROLES = {WRONG: "bad", DOUBTFUL: "warning", CHANGED: "", "": "muted"}


class _Remark(NamedTuple):
    mark: str
    text: str


class InstrumentForm(QScrollArea):
    """The form. Its words all go into `message`, so that no field ever moves to make room."""

    edited = Signal()

    def __init__(self, instrument: Instrument) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.fields: dict[str, Any] = {}
        self.marks: dict[str, QLabel] = {}
        self.message = label(wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.message.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 2)
        self._remarks: dict[str, _Remark] = {}
        self._grid_advice = ""
        groups = column(*(self._group(name) for name in FORM_GROUPS), STRETCH)
        groups.setContentsMargins(0, 0, 6, 0)
        self.setWidget(container(groups))
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 56)
        self.show_instrument(instrument)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._on_focus)

    def show_instrument(self, instrument: Instrument) -> None:
        for field in self.fields.values():
            field.show_instrument(instrument)

    def check(self, in_use: Instrument, voltage_limit_v: float) -> Instrument | None:
        """Mark the fields, and return what they hold: None unless all of it is right."""
        changes: dict[str, Any] = {}
        faults: dict[str, str] = {}
        for field in self.fields.values():
            try:
                changes |= field.changes()
            except SettingError as error:
                faults[error.setting] = error.problem
        found = [value_doubt(setting, changes.get(setting)) for setting in KEYS]
        found.append(voltage_doubt(changes.get("high_voltage_v", 0), voltage_limit_v))
        instrument = None
        try:
            instrument = in_use.changed(changes)
            found += [*doubts(instrument), time_zone_doubt(instrument)]
        except SettingError as error:
            faults.setdefault(error.setting, error.problem)
        warnings = {setting: " ".join(field.warnings) for setting, field in self.fields.items()}
        for doubt in filter(None, found):
            if doubt.impossible:
                faults[doubt.setting] = doubt.problem
            else:
                warnings[doubt.setting] = doubt.problem
        for setting in self.fields:
            if setting in faults:
                self._remarks[setting] = _Remark(WRONG, _sentence(faults[setting]))
            else:
                old = getattr(in_use, setting)
                self._remarks[setting] = self._remark(setting, changes, old, warnings[setting])
        self._show_remarks()
        return None if faults else instrument

    def advise_on_grid(self, advice: str) -> None:
        """Show what the preview has found to say against the grid."""
        self._grid_advice = advice
        self._show_remarks()

    def _remark(self, setting: str, changes: dict[str, Any], old: Any, warning: str) -> _Remark:
        mark = ""
        sentences = []
        if reading := self.fields[setting].reading():
            sentences.append(f"Read as {reading}.")
        if changes[setting] != old:
            mark = CHANGED
            sentences.append(f"Not applied yet; in use: {value_text(old)}.")
        if warning:
            mark = DOUBTFUL
            sentences.append(_sentence(warning))
        return _Remark(mark, " ".join(sentences))

    def _remark_on(self, setting: str) -> _Remark:
        remark = self._remarks.get(setting, _Remark("", ""))
        if setting == "grid_km" and self._grid_advice and remark.mark != WRONG:
            return _Remark(DOUBTFUL, f"{remark.text} {self._grid_advice}".strip())
        return remark

    def _show_remarks(self) -> None:
        for setting, field in self.fields.items():
            mark, text = self._remark_on(setting)
            self.marks[setting].setText(mark)
            self.marks[setting].setToolTip(f"<p>{html.escape(text)}</p>" if text else "")
            set_role(self.marks[setting], _ROLES[mark])
            field.mark(wrong=mark == WRONG)
            field.setAccessibleDescription(text or KEYS[setting].help)
        self._show_message()

    def _on_focus(self, old: QWidget | None, new: QWidget | None) -> None:
        if self.isVisible():
            self._show_message()

    def _show_message(self) -> None:
        """Speak of a fault if there is any, else of the field with the focus, else of a doubt."""
        focus = self.window().focusWidget() or self
        focused = [name for name, field in self.fields.items() if field.isAncestorOf(focus)]
        wrong, doubtful = (
            [name for name in (*focused, *self.fields) if self._remark_on(name).mark == mark]
            for mark in (WRONG, DOUBTFUL)
        )
        mark = ""
        text = f"{CHANGED} marks a changed field, {DOUBTFUL} a doubt and {WRONG} a fault."
        if setting := next(iter(wrong + focused + doubtful), None):
            mark, remark = self._remark_on(setting)
            text = f"{mark} {KEYS[setting].caption}: {remark or KEYS[setting].help}".strip()
        self.message.setText(text)
        set_role(self.message, _ROLES[mark])

    def _group(self, group_name: str) -> QGroupBox:
        group = QGroupBox(FORM_GROUPS[group_name])
        form = QFormLayout(group)
        form.setContentsMargins(0, 4, 0, 2)
        form.setSpacing(3)
        for setting, key in KEYS.items():
            if key.form_group != group_name:
                continue
            self.fields[setting] = field = field_for(setting)
            self.marks[setting] = mark = label()
            mark.setAlignment(Qt.AlignmentFlag.AlignCenter)
            mark.setFixedSize(self.fontMetrics().height(), self.fontMetrics().height())
            name = label(key.caption)
            name.setMinimumWidth(self.fontMetrics().horizontalAdvance("Accumulation (s) "))
            for widget in (name, field):
                widget.setToolTip(key.help)
            field.edited.connect(self.edited)
            form.addRow(name, row(mark, field, spacing=2))
        return group


def _sentence(problem: str) -> str:
    """Return the problem as a sentence. One that begins with a path keeps its letter case."""
    first_word = problem.partition(" ")[0]
    if first_word.isalpha():
        problem = problem[0].upper() + problem[1:]
    return f"{problem}."
