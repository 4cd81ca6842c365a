"""Editing the instrument: open, save, apply and undo."""

import math
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QLayout, QMenu

from massgui.errors import InputError
from massgui.files.command_table import EMULATOR, load_command_table
from massgui.files.instrument.doubts import time_zone_doubt
from massgui.files.instrument.reading import PRESETS, load_instrument
from massgui.files.instrument.writing import save_instrument, template_of
from massgui.files.night import EMULATED_FOLDER, unused_path
from massgui.files.plain.paths import exists
from massgui.files.settings import config_folder
from massgui.models.instrument import Changes, Instrument
from massgui.models.keys import SITE
from massgui.observing.commands import Apply
from massgui.observing.conditions import Level
from massgui.observing.events import Event
from massgui.observing.status import LinkState
from massgui.pipeline.studies.design import Design
from massgui.ui.context import AppContext
from massgui.ui.pages.instrument.form import InstrumentForm
from massgui.ui.pages.instrument.preview import Preview
from massgui.ui.pages.page import Page
from massgui.ui.widgets.file_chooser import choose_path
from massgui.ui.widgets.parts import ElidedLabel, button, column, row, split_row

_KINDS = "Instrument files (*.toml)"
_FILE_NAME = "instrument.toml"


class InstrumentPage(Page):
    """The form of the instrument, beside a preview of what its values would do.

    The page keeps three instruments apart: the one in the form, the one in use and the saved one.
    """

    title = "Instrument"
    manual = "instrument.md"

    def __init__(self, context: AppContext) -> None:
        super().__init__(context)
        self._applied = context.engine.request.instrument
        self._undo_steps: list[Instrument] = []
        self._name = context.instrument_name  # the preset or file that the form came from
        self._saved = load_instrument(self._name, context.show_message)
        # Options and a night's corrections make this differ from the file, but are no edits.
        self._unedited = self._applied
        self._has_been_edited = False
        if doubt := time_zone_doubt(self._applied):
            context.show_message(f"{self._name}: {doubt}")
        buttons = self._buttons()
        self.form = InstrumentForm(self._applied)
        self.preview = Preview()
        panes = split_row("instrument", (self.form, 3), (self.preview, 8))
        self.set_content(column(buttons, panes, self.form.message))
        self.form.edited.connect(self._on_edit)
        self.preview.examined.connect(self._advise)
        self.preview.response.grid_changed.connect(self.form.fields["grid_km"].set_heights)
        self._check()

    @property
    def has_unsaved_edits(self) -> bool:
        """Whether the form holds edits, applied or not, that no file has."""
        if self._edited is None:  # the fault may have come with the file
            return self._has_been_edited
        return self._edited not in (self._saved, self._unedited)

    def handle_event(self, event: Event) -> None:
        """Follow the instrument in use, since a night that is opened may bring corrections."""
        if (in_use := self.context.engine.request.instrument) is self._applied:
            return
        if self._edited == self._applied:
            if not self.has_unsaved_edits:
                self._unedited = in_use
            self.form.show_instrument(in_use)
        self._applied = in_use
        self._check()

    def stop_workers(self) -> None:
        self.preview.worker.close()

    def load(self, name: str) -> None:
        """Put a preset or a file into the form. Nothing changes until it is applied."""
        with self.context.showing_errors():
            self._saved = load_instrument(name, self.context.show_message)
            self._name = name
            if name in PRESETS:  # a preset is a kind of unit; the site stays
                self.form.show_instrument(self._saved.changed(self._applied.settings(SITE)))
            else:
                self.form.show_instrument(self._saved)
        self._check()

    def use(self, name: str) -> None:
        """Start afresh with this preset or file. Undo does not lead back to the one before."""
        with self.context.showing_errors():
            instrument = load_instrument(name, self.context.show_message)
            self._put_in_use(instrument)
            self._saved = self._unedited = instrument
            self._name = self.context.instrument_name = name
            self._undo_steps.clear()
            self.form.show_instrument(instrument)
        self._check()

    def store(self, changes: Changes) -> None:
        """Apply measured values, and keep them in the instrument's file. Other edits stay."""
        with self.context.showing_errors():
            self._put_in_use(self._applied.changed(changes))
            self._unedited = self._unedited.changed(changes)
            self.form.show_instrument((self._edited or self._applied).changed(changes))
            name = self.context.instrument_name
            path = self._file_for(name) or unused_path(config_folder() / _FILE_NAME)
            self._write(load_instrument(name).changed(changes), path, based_on=name)
            self.context.show_message(f"Stored in {path}", Level.INFO)
        self._check()

    def apply(self) -> None:
        """Put the form's instrument in use."""
        with self.context.showing_errors():
            if self._edited:
                self._put_in_use(self._edited)
                self.form.show_instrument(self._applied)
                if self._name not in PRESETS:
                    self._remember_file()
        self._check()

    def undo(self) -> None:
        """Discard the edits that are not applied or, if there are none, take back an Apply."""
        with self.context.showing_errors():
            if self._edited == self._applied and self._undo_steps:
                self.context.engine.send(Apply(self._undo_steps[-1]))
                self._applied = self._undo_steps.pop()
        self.form.show_instrument(self._applied)
        self._check()

    def _buttons(self) -> QLayout:
        self.apply_button = button(
            "Apply",
            "Restore tonight again; the unit follows at the next accumulation (Ctrl+Return)",
            self.apply,
        )
        self.apply_button.setShortcut("Ctrl+Return")
        self.undo_button = button(
            "Undo", "Discard the edits, or take back the last Apply", self.undo
        )
        self.state = ElidedLabel()
        self.preset_button = button("Preset", "Start from a preset", lambda: None)
        self.preset_button.setMenu(presets := QMenu(self))
        for name in PRESETS:
            presets.addAction(name, partial(self.load, name))
        self.open_button = button("Open…", "Put an instrument file into the form", self._open)
        self.save_button = button("Save", "Save the form, keeping comments (Ctrl+S)", self._save)
        self.save_button.setShortcut("Ctrl+S")
        self.save_as_button = button("Save as…", "Save the form in another file", self._save_as)
        files = (self.preset_button, self.open_button, self.save_button, self.save_as_button)
        return row(self.apply_button, self.undo_button, self.state, *files)

    def _put_in_use(self, instrument: Instrument) -> None:
        self.context.engine.send(Apply(instrument))
        if instrument != self._applied:
            self._undo_steps.append(self._applied)
        self._applied = instrument

    def _on_edit(self) -> None:
        self._has_been_edited = True
        self._check()

    def _check(self) -> None:
        self._edited = edited = self.form.check(self._applied, self._voltage_limit_v())
        self.preview.show_instrument(edited)
        self.apply_button.setEnabled(edited not in (None, self._applied))
        self.undo_button.setEnabled(edited != self._applied or bool(self._undo_steps))
        self.save_button.setEnabled(edited not in (None, self._saved))
        self.save_as_button.setEnabled(edited is not None)
        if edited is None:
            state = "has a fault"
        else:
            state = "in use" if edited == self._applied else "not applied"
        if edited != self._saved:
            state += ", not saved"
        source = f"Preset {self._name}" if self._name in PRESETS else self._name
        self.state.setText(f"  {source}: {state}")

    def _voltage_limit_v(self) -> float:
        table = EMULATOR if self.context.in_demo else self.context.settings.commands
        try:
            return load_command_table(table).scales["high_voltage_limit_v"] if table else math.inf
        except InputError:  # connecting will say so, and no voltage is set without a table
            return math.inf

    def _advise(self, design: Design) -> None:
        self.form.advise_on_grid(" ".join(design.advice))

    def _open(self) -> None:
        start = "" if self._name in PRESETS else self._name
        if path := choose_path(self, "open", "Open an instrument", start, _KINDS):
            self.load(str(path))

    def _save(self) -> None:
        if path := self._file_for(self._name):
            self._save_to(path)
        else:
            self._save_as()

    def _save_as(self) -> None:
        start = str(self._file_for(self._name) or _FILE_NAME)
        if path := choose_path(self, "save", "Save the instrument", start, _KINDS):
            self._save_to(path)

    def _save_to(self, path: Path) -> None:
        with self.context.showing_errors():
            if self._emulating and exists(path) and not self._is_the_demos(path):
                raise InputError(f"{path}: the demo replaces none of your files; give a new name")
            if self._edited:
                self._write(self._edited, path, based_on=self._name)
                self._unedited = self._edited
        self._check()

    def _write(self, instrument: Instrument, path: Path, based_on: str) -> None:
        """Save the instrument, with the comments of the preset or file that it is based on."""
        gone = based_on not in PRESETS and not Path(based_on).exists()
        save_instrument(instrument, path, "" if gone else template_of(based_on))
        self._saved = instrument
        self._name = str(path.absolute())
        self._remember_file()

    def _remember_file(self) -> None:
        self.context.instrument_name = str(Path(self._name).absolute())
        if not (self._emulating or self._is_the_demos(Path(self._name))):
            self.context.settings.instrument = self.context.instrument_name
            self.context.remember_settings()

    def _file_for(self, name: str) -> Path | None:
        """Return where changes to this preset or file are saved: None if there is no file yet."""
        if self._emulating:
            return self._demo_folder / _FILE_NAME
        return None if name in PRESETS else Path(name)

    @property
    def _emulating(self) -> bool:
        status = self.context.engine.status
        return self.context.in_demo or (
            status.emulated and status.link is not LinkState.DISCONNECTED
        )

    @property
    def _demo_folder(self) -> Path:
        return self.context.engine.request.data_dir / EMULATED_FOLDER

    def _is_the_demos(self, path: Path) -> bool:
        return path.resolve().is_relative_to(self._demo_folder.resolve())
