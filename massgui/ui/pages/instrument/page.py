"""Editing the instrument: open, save, apply and undo."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QMenu

from massgui.files.instrument.keys import SITE
from massgui.files.instrument.model import Changes, Instrument
from massgui.files.instrument.reading import PRESETS, load_instrument
from massgui.files.instrument.writing import save_instrument, template_of
from massgui.files.night import unused_path
from massgui.files.settings import config_folder
from massgui.observing.events import Event, Level
from massgui.pipeline.studies.design import Design
from massgui.ui.desk import Desk
from massgui.ui.pages.instrument.form import InstrumentForm
from massgui.ui.pages.instrument.preview import Preview
from massgui.ui.pages.page import Page
from massgui.ui.widgets.file_chooser import choose_path
from massgui.ui.widgets.parts import ElidedLabel, button, column, row, splitter

_KINDS = "Instrument files (*.toml)"


class InstrumentPage(Page):
    title = "Instrument"
    manual = "instrument.md"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._applied = desk.engine.wishes.instrument
        self._earlier: list[Instrument] = []
        self._name, self._saved = desk.instrument_name, load_instrument(desk.instrument_name)
        self.form, self.preview, self.state = (
            InstrumentForm(self._applied),
            Preview(),
            ElidedLabel(),
        )
        self.preset_button = button("Preset", "Start from a preset", lambda: None)
        self.preset_button.setMenu(presets := QMenu(self))
        for name in PRESETS:
            presets.addAction(name, partial(self.load, name))
        self.open_button = button("Open…", "Put an instrument file into the form", self._open)
        self.save_button = button("Save", "Into its file, whose comments are kept", self._save)
        self.save_as_button = button("Save as…", "Into another file", self._save_as)
        self.undo_button = button(
            "Undo", "Discard the edits, or take back the last Apply", self.undo
        )
        self.apply_button = button(
            "Apply", "Restore tonight again; the unit follows at the next accumulation", self.apply
        )
        files = (self.preset_button, self.open_button, self.save_button, self.save_as_button)
        panes = splitter("instrument", False, (self.form, 3), (self.preview, 8))
        self.fill(column(row(self.apply_button, self.undo_button, self.state, *files), panes))
        self.form.edited.connect(self._check)
        self.preview.examined.connect(self._advise)
        self.preview.response.grid_changed.connect(self.form.fields["grid_km"].set_heights)
        self._check()

    def take(self, event: Event) -> None:
        """The night that is opened may bring its own corrections."""
        if (in_use := self.desk.engine.wishes.instrument) is not self._applied:
            if self._edited == self._applied:
                self.form.show_instrument(in_use)
            self._applied = in_use
            self._check()

    def shut(self) -> None:
        self.preview.worker.close()

    def load(self, name: str) -> None:
        """Into the form. Nothing changes until it is applied."""
        with self.desk.reporting():
            self._saved, self._name = load_instrument(name), name
            if name in PRESETS:  # a preset is a kind of unit; the site stays
                self.form.show_instrument(self._saved.changed(self._applied.settings(SITE)))
            else:
                self.form.show_instrument(self._saved)
        self._check()

    def use(self, name: str) -> None:
        """This preset or file, from now on."""
        with self.desk.reporting():
            self._saved, self._name = load_instrument(name), name
            self.form.show_instrument(self._saved)
        self._check()
        self.apply()

    def propose(self, changes: Changes) -> None:
        """Into the form. Nothing changes until it is applied."""
        self.form.show_instrument((self._edited or self._applied).changed(changes))
        self._check()
        self.form.ensureWidgetVisible(self.form.fields[next(iter(changes))])

    def store(self, changes: Changes) -> None:
        """Apply measured values, and keep them in the instrument's file."""
        with self.desk.reporting():
            self._put_in_use(self._applied.changed(changes))
            on_disk = self.desk.instrument_name
            path = (
                unused_path(config_folder() / "instrument.toml")
                if on_disk in PRESETS
                else Path(on_disk)
            )
            self._name = on_disk
            self._write(load_instrument(on_disk).changed(changes), path)
            self.desk.tell(f"Stored in {path}", Level.INFO)
        self._check()

    def apply(self) -> None:
        with self.desk.reporting():
            if self._edited:
                self._put_in_use(self._edited)
                if self._name not in PRESETS:
                    self._remember_file()
        self._check()

    def undo(self) -> None:
        with self.desk.reporting():
            if self._edited == self._applied and self._earlier:
                self.desk.engine.apply(self._earlier[-1])
                self._applied = self._earlier.pop()
        self.form.show_instrument(self._applied)
        self._check()

    def _put_in_use(self, instrument: Instrument) -> None:
        self.desk.engine.apply(instrument)
        self._earlier += [self._applied] * (instrument != self._applied)
        self._applied = instrument
        self.form.show_instrument(instrument)

    def _check(self) -> None:
        self._edited = edited = self.form.instrument()
        self.preview.show_instrument(edited)
        self.apply_button.setEnabled(edited not in (None, self._applied))
        self.undo_button.setEnabled(edited != self._applied or bool(self._earlier))
        self.save_button.setEnabled(edited not in (None, self._saved))
        self.save_as_button.setEnabled(edited is not None)
        state = "in use" if edited == self._applied else "not applied" if edited else "has a fault"
        source = f"Preset {self._name}" if self._name in PRESETS else self._name
        self.state.setText(f"  {source}: {state}{', not saved' * (edited != self._saved)}")

    def _advise(self, design: Design) -> None:
        self.form.say("grid_km", " ".join(design.advice), "warning")

    def _open(self) -> None:
        if path := choose_path(self, "open", "Open an instrument", self._start(), _KINDS):
            self.load(str(path))

    def _save(self) -> None:
        if self._name in PRESETS:
            self._save_as()
        else:
            self._save_to(Path(self._name))

    def _save_as(self) -> None:
        if path := choose_path(self, "save", "Save the instrument", self._start(), _KINDS):
            self._save_to(path)

    def _save_to(self, path: Path) -> None:
        with self.desk.reporting():
            if self._edited:
                self._write(self._edited, path)
        self._check()

    def _write(self, instrument: Instrument, path: Path) -> None:
        gone = self._name not in PRESETS and not Path(self._name).exists()
        save_instrument(instrument, path, "" if gone else template_of(self._name))
        self._saved, self._name = instrument, str(path.absolute())
        self._remember_file()

    def _remember_file(self) -> None:
        self.desk.instrument_name = self.desk.settings.instrument = str(Path(self._name).absolute())
        self.desk.remember()

    def _start(self) -> str:
        return "" if self._name in PRESETS else self._name
