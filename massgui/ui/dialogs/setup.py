"""The guide that sets a unit up, and the place to change its port or instrument later."""

from collections import ChainMap
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFormLayout,
    QGroupBox,
    QLineEdit,
    QWidget,
)

from device.errors import DeviceError
from device.link.ports import list_ports, serial_number_of
from massgui.errors import InputError, describe
from massgui.files.commands import blank_table_text
from massgui.files.instrument.keys import SITE, SettingError
from massgui.files.instrument.reading import PRESETS, load_instrument
from massgui.files.instrument.writing import save_instrument, template_of
from massgui.files.night import unused_path
from massgui.files.plain.atomic import write_text
from massgui.files.settings import Settings, config_folder
from massgui.observing.wiring.connection import DEMO_PORT, probe, serial_wiring
from massgui.remote.addresses import parse_allowed, parse_listen
from massgui.ui.dialogs.indi_fields import IndiFields
from massgui.ui.pages.instrument.fields import NumberField
from massgui.ui.theme import set_role
from massgui.ui.widgets.file_chooser import PathField, choose_path
from massgui.ui.widgets.parts import STRETCH, Part, button, column, holding, label, row
from massgui.ui.worker import Worker

_TOML = "TOML files (*.toml)"


class SetupDialog(QDialog):
    """When it is accepted, `settings` holds what was chosen, checked."""

    def __init__(self, parent: QWidget, settings: Settings) -> None:
        super().__init__(parent)
        self.setWindowTitle("Set up the unit")
        self.settings = replace(settings)
        self._worker = Worker(self)
        self.instrument_file = PathField("open", "Instrument file", _TOML, " or ".join(PRESETS))
        self.site = {name: NumberField(name) for name in SITE}
        self.port = QComboBox(editable=True)
        self.commands = PathField("open", "Command table", _TOML, "from the unit's manual")
        self.data_dir = PathField("folder", "Data folder")
        self.raw_counts = QCheckBox("Keep the raw counts too (29 MB an hour)")
        self.listen = QLineEdit(settings.listen, placeholderText="off; or 16201, or 0.0.0.0:16201")
        self.allow = QLineEdit(settings.allow, placeholderText="this computer; or 10.0.0.5, …")
        self.indi = IndiFields(settings, self._worker, self._say)
        self.message = label(wrap=True)
        self.message.setMinimumHeight(3 * self.fontMetrics().height())
        self.test_button = button(
            "Test the connection", "It changes nothing in the unit", self._test
        )
        self.save_button = button("Save", "Use these settings from now on", self._save)
        self._lay_out()
        self.instrument_file.edit.setText(settings.instrument)
        self.instrument_file.edit.editingFinished.connect(self._show_site)
        self.commands.edit.setText(settings.commands)
        self.data_dir.edit.setText(settings.data_dir)
        self.raw_counts.setChecked(settings.raw_counts)
        self._site_of = ""
        self._show_site()
        self._list_ports()
        self.finished.connect(self._worker.close)

    def _lay_out(self) -> None:
        latitude, longitude, altitude = self.site.values()
        place = row(latitude, label("° north"), longitude, label("° east"), altitude, label("m"))
        ports = row(self.port, button("Look again", "List the ports anew", self._list_ports))
        ports.setStretch(0, 1)
        blank = button("New…", "Save a blank table, to fill in from the manual", self._new_table)
        buttons = row(
            self.test_button, STRETCH, button("Cancel", "", self.reject), self.save_button
        )
        layout = column(
            _group(
                "1  Instrument and site", {"Preset or file": self.instrument_file, "Site": place}
            ),
            _group("2  Link", {"Port": ports, "Command table": row(self.commands, blank)}),
            _group("3  Data", {"Folder": self.data_dir, "": self.raw_counts}),
            _group("4  Remote control", {"Listen on": self.listen, "Allow": self.allow}),
            _group("5  DIMM camera and mount, if any", self.indi.lines),
            self.message,
            buttons,
        )
        layout.setContentsMargins(16, 12, 16, 14)
        self.setLayout(layout)
        self.setMinimumWidth(680)

    def _list_ports(self) -> None:
        chosen = self._port_name() or self.settings.port
        self.port.clear()
        for port in list_ports():
            adapter = f", no. {port.serial_number}" * bool(port.serial_number)
            self.port.addItem(
                f"{port.name}   {port.description.replace('n/a', '')}{adapter}", port.name
            )
        self.port.addItem(f"{DEMO_PORT}   the built-in emulator", DEMO_PORT)
        self.port.setCurrentIndex(max(self.port.findData(chosen), 0))
        if chosen and self.port.findData(chosen) < 0:
            self.port.setEditText(chosen)

    def _port_name(self) -> str:
        text = self.port.currentText()
        listed = self.port.findText(text)
        return str(self.port.itemData(listed)) if listed >= 0 else text.strip()

    def _show_site(self) -> None:
        if (name := self.instrument_file.text()) == self._site_of:
            return None
        try:
            instrument = load_instrument(name)
        except InputError as error:
            return self._say(describe(error), "bad")
        self._site_of = name
        for field in self.site.values():
            field.show_instrument(instrument)
        example = "The site shown is only an example: enter your own." * (name in PRESETS)
        return self._say(example, "warning")

    def _new_table(self) -> None:
        if path := choose_path(self, "save", "New command table", "commands.toml", _TOML):
            write_text(path, blank_table_text())
            self.commands.edit.setText(str(path))
            self._say("Fill this file in from the unit's manual, with any text editor.", "")

    def _test(self) -> None:
        port, commands = self._port_name(), self.commands.text()
        if port == DEMO_PORT:
            return self._say("The emulator is built in, and needs no test.", "good")
        self._say(f"Asking {port}…", "muted")
        return self._worker.start(lambda _: probe(serial_wiring(port, commands)), self._show_test)

    def _show_test(self, answer: Future[str]) -> None:
        error = answer.exception()
        self._say(describe(error) if error else answer.result(), "bad" if error else "good")

    def _save(self) -> None:
        try:
            self.settings = self._checked_settings()
            self._save_site()
        except (InputError, DeviceError) as error:
            return self._say(describe(error), "bad")
        except SettingError as error:
            return self._say(str(error), "bad")
        return self.accept()

    def _checked_settings(self) -> Settings:
        port, commands = self._port_name(), self.commands.text()
        if not port or not self.data_dir.text():
            raise InputError("Choose a port and a data folder.")
        if port != DEMO_PORT:
            serial_wiring(port, commands)
        if listen := self.listen.text().strip():
            parse_listen(listen)
        parse_allowed(self.allow.text())
        known_adapter = self.settings.serial_number * (port == self.settings.port)
        telescope: dict[str, Any] = self.indi.checked()
        return replace(
            self.settings,
            **telescope,
            port=port,
            serial_number=serial_number_of(port) or known_adapter,
            commands=_absolute(commands) if commands not in ("", "emulator") else commands,
            data_dir=_absolute(self.data_dir.text()),
            raw_counts=self.raw_counts.isChecked(),
            listen=listen,
            allow=self.allow.text().strip(),
        )

    def _save_site(self) -> None:
        """Into the user's file or, from a preset, into a new one beside the settings."""
        self._show_site()
        name = self.instrument_file.text()
        loaded = load_instrument(name)
        instrument = loaded.changed(ChainMap(*(dict(x.changes()) for x in self.site.values())))
        if instrument != loaded:
            path = (
                unused_path(config_folder() / "instrument.toml") if name in PRESETS else Path(name)
            )
            save_instrument(instrument, path, template_of(name))
            name = str(path)
        self.settings.instrument = name if name in PRESETS else _absolute(name)

    def _say(self, text: str, role: str) -> None:
        self.message.setText(text)
        set_role(self.message, role)


def _absolute(path: str) -> str:
    return str(Path(path).expanduser().absolute())


def _group(title: str, lines: dict[str, Part]) -> QGroupBox:
    group = QGroupBox(title)
    form = QFormLayout(group)
    for name, part in lines.items():
        caption = label(name)
        caption.setMinimumWidth(115)
        form.addRow(caption, holding(row(part)))
    return group
