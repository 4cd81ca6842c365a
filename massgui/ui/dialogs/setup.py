"""The dialog Set up: the unit's instrument, site, port, data folder, camera and mount."""

from collections import ChainMap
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
    QPushButton,
    QWidget,
)

from device.errors import DeviceError
from device.link.ports import list_ports, serial_number_of
from massgui.diagnostics.trace import Trace
from massgui.errors import InputError, describe
from massgui.files.command_table import EMULATOR, blank_table_text, load_command_table
from massgui.files.instrument.reading import PRESETS, load_instrument
from massgui.files.instrument.writing import save_instrument, template_of
from massgui.files.night import unused_path
from massgui.files.plain.atomic import write_text
from massgui.files.plain.paths import check_folder_name, with_home
from massgui.files.settings import Settings, config_folder
from massgui.models.keys import SITE, SettingError
from massgui.observing.demo import DEMO_PORT
from massgui.remote.server import parse_allowed, parse_listen
from massgui.ui.dialogs.check import CheckDialog
from massgui.ui.dialogs.indi_fields import IndiFields
from massgui.ui.pages.instrument.fields import NumberField
from massgui.ui.theme import set_role
from massgui.ui.widgets.file_chooser import PathField, choose_path
from massgui.ui.widgets.parts import STRETCH, Part, button, column, container, label, named, row
from massgui.ui.worker import Worker

_TOML = "TOML files (*.toml)"


class SetupDialog(QDialog):
    """The dialog Set up. Once it is accepted, `settings` holds the checked choices."""

    def __init__(self, parent: QWidget, settings: Settings, trace: Trace) -> None:
        super().__init__(parent)
        self.setWindowTitle("Set up the unit")
        self.settings = replace(settings)
        self._trace = trace
        self._worker = Worker(self)
        self.instrument_file = PathField("open", "Instrument file", _TOML, " or ".join(PRESETS))
        self.site = {name: NumberField(name) for name in SITE}
        self.port = named(QComboBox(editable=True), "Port")
        self.commands = PathField("open", "Command table", _TOML, "from the unit's manual")
        self.data_dir = PathField("folder", "Data folder")
        self.raw_counts = QCheckBox("Keep the raw counts too (29 MB an hour)")
        self.listen = QLineEdit(settings.listen, placeholderText="off; or 16201, or 0.0.0.0:16201")
        self.allow = QLineEdit(settings.allow, placeholderText="this computer; or 10.0.0.5, …")
        self.indi = IndiFields(settings, self._worker, self._show_message)
        self.message = label(wrap=True)
        self.message.setMinimumHeight(3 * self.fontMetrics().height())
        self.check_button = button(
            "Check the unit…", "Try the port and the table, with the voltage off", self._check
        )
        self.save_button = button("Save", "Use these settings from now on", self._save)
        self._name_fields()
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

    def _name_fields(self) -> None:
        names = ("Latitude, degrees north", "Longitude, degrees east", "Altitude, metres")
        for field, name in zip(self.site.values(), names, strict=True):
            named(field.edits[0], name)
        named(self.raw_counts, "Keep the raw counts")
        named(self.listen, "Address on which to listen for remote control")
        named(self.allow, "Computers that may send remote commands")

    def _lay_out(self) -> None:
        latitude, longitude, altitude = self.site.values()
        place = row(latitude, label("° north"), longitude, label("° east"), altitude, label("m"))
        ports = row(self.port, button("Look again", "List the ports anew", self._list_ports))
        ports.setStretch(0, 1)
        blank = button("New…", "Save a blank table, to fill in from the manual", self._new_table)
        buttons = row(
            self.check_button, STRETCH, button("Cancel", "", self.reject), self.save_button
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
        for each in self.findChildren(QPushButton):
            each.setAutoDefault(True)  # Enter presses the one that has the focus, or else Save
        self.save_button.setDefault(True)

    def _list_ports(self) -> None:
        chosen = self._port_name() or self.settings.port
        self.port.clear()
        for port in list_ports():
            adapter = f", no. {port.serial_number}" if port.serial_number else ""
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
            return
        try:
            instrument = load_instrument(name)
        except InputError as error:
            self._show_message(describe(error), "bad")
            return
        self._site_of = name
        for field in self.site.values():
            field.show_instrument(instrument)
        if name in PRESETS:
            self._show_message("The site shown is only an example: enter your own.", "warning")
        else:
            self._show_message("", "")

    def _new_table(self) -> None:
        if path := choose_path(self, "save", "New command table", "commands.toml", _TOML):
            try:
                write_text(path, blank_table_text())
            except InputError as error:
                self._show_message(describe(error), "bad")
                return
            self.commands.edit.setText(str(path))
            self._show_message(
                "Fill this file in from the unit's manual, with any text editor.", ""
            )

    def _check(self) -> None:
        try:
            port, commands = self._checked_link()
        except InputError as error:
            self._show_message(describe(error), "bad")
            return
        self._show_message("", "")
        instrument = self.instrument_file.text()
        entered = replace(self.settings, port=port, commands=commands, instrument=instrument)
        CheckDialog(self, entered, self._trace).open()

    def _save(self) -> None:
        try:
            self.settings = self._checked_settings()
            self._save_site()
        except (InputError, DeviceError) as error:
            self._show_message(describe(error), "bad")
            return
        except SettingError as error:
            self._show_message(str(error), "bad")
            return
        self.accept()

    def _checked_link(self) -> tuple[str, str]:
        """Return the port and the command table. Raises InputError, with the focus at the fault."""
        port = self._port_name()
        commands = self.commands.text()
        if not port:
            self.port.setFocus()
            raise InputError("Choose a port.")
        if commands not in ("", EMULATOR):
            commands = _absolute(commands)
        if port == DEMO_PORT:
            return port, commands
        try:
            if not commands:
                raise InputError(
                    "A serial port needs its unit's command table. Choose the file in the field "
                    "Command table, or press New… there for a blank one to fill in."
                )
            load_command_table(commands)
        except InputError:
            self.commands.edit.setFocus()
            raise
        return port, commands

    def _checked_settings(self) -> Settings:
        port, commands = self._checked_link()
        if not self.data_dir.text():
            self.data_dir.edit.setFocus()
            raise InputError("Choose a data folder.")
        check_folder_name(self.data_dir.text())
        if listen := self.listen.text().strip():
            parse_listen(listen)
        parse_allowed(self.allow.text())
        known_adapter = self.settings.serial_number if port == self.settings.port else ""
        telescope: dict[str, Any] = self.indi.checked()
        return replace(
            self.settings,
            **telescope,
            port=port,
            serial_number=serial_number_of(port) or known_adapter,
            commands=commands,
            data_dir=_absolute(self.data_dir.text()),
            raw_counts=self.raw_counts.isChecked(),
            listen=listen,
            allow=self.allow.text().strip(),
        )

    def _save_site(self) -> None:
        """Save the site in the user's file or, for a preset, in a new one beside the settings."""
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

    def _show_message(self, text: str, role: str) -> None:
        self.message.setText(text)
        set_role(self.message, role)


def _absolute(path: str) -> str:
    return str(with_home(path).absolute())


def _group(title: str, lines: dict[str, Part]) -> QGroupBox:
    group = QGroupBox(title)
    form = QFormLayout(group)
    for name, part in lines.items():
        caption = label(name)
        caption.setMinimumWidth(115)
        form.addRow(caption, container(row(part)))
    return group
