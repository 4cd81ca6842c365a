"""Set up, its check of the unit, and the bug report."""

import zipfile
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLineEdit, QPlainTextEdit, QTableWidget

from device.mass.table import EMULATOR_TABLE
from massgui.diagnostics.trace import Trace
from massgui.files.instrument.reading import load_instrument
from massgui.files.settings import Settings
from massgui.observing.engine import Engine
from massgui.observing.status import LinkState, ObservingRequest
from massgui.ui.context import AppContext
from massgui.ui.dialogs.bug_report import BugReportDialog
from massgui.ui.dialogs.check import CheckDialog
from massgui.ui.dialogs.setup import SetupDialog
from massgui.ui.dialogs.welcome import Welcome
from massgui.ui.window import MainWindow

PATIENCE_MS = 60_000


@pytest.fixture
def set_up(qtbot):
    def open_dialog(**settings):
        dialog = SetupDialog(None, Settings(**settings), Trace())
        qtbot.addWidget(dialog)
        dialog.show()
        return dialog

    return open_dialog


def press(qtbot, control):
    qtbot.waitUntil(control.isEnabled, timeout=PATIENCE_MS)
    qtbot.keyClick(control, Qt.Key.Key_Space)


def open_check(qtbot, dialog):
    press(qtbot, dialog.check_button)
    check = dialog.findChild(CheckDialog)
    assert not check.ask_button.isEnabled()
    press(qtbot, check.dome_closed)
    assert not check.try_button.isEnabled()
    press(qtbot, check.ask_button)
    return check


def test_a_port_without_a_table_points_to_the_field(qtbot, set_up, tmp_path):
    dialog = set_up(port=str(tmp_path / "port"))
    for button in (dialog.check_button, dialog.save_button):
        press(qtbot, button)
        assert "in the field Command table" in dialog.message.text()
        assert "--commands" not in dialog.message.text()
        assert dialog.focusWidget() is dialog.commands.edit
        dialog.port.setFocus()


def test_a_wrong_line_is_named_corrected_and_reported(qtbot, set_up, tmp_path, choose_file):
    right = EMULATOR_TABLE.read_text(encoding="utf-8")
    (table := tmp_path / "unit.toml").write_text(right.replace("= 0xE5", "= 0xE6"))
    check = open_check(qtbot, set_up(port="demo", commands=str(table)))
    qtbot.waitUntil(lambda: "failed" in check.message.text(), timeout=PATIENCE_MS)
    assert "auxiliary.temperature (line 49)" in check.table.item(4, 2).text()
    assert not check.try_button.isEnabled()

    choose_file(tmp_path / "report.zip")
    press(qtbot, next(x for x in check.findChildren(QAbstractButton) if "report" in x.text()))
    report = check.findChild(BugReportDialog)
    qtbot.waitUntil(lambda: "trace.txt: " in report.contents.toPlainText(), timeout=PATIENCE_MS)
    report.accept()
    with zipfile.ZipFile(tmp_path / "report.zip") as archive:
        assert b"FAILED Temperature" in archive.read("check.txt")
        assert b"received ACN" in archive.read("trace.txt")

    table.write_text(right)
    press(qtbot, check.ask_button)
    press(qtbot, check.try_button)
    qtbot.waitUntil(lambda: len(check.outcomes) > 13, timeout=PATIENCE_MS)
    with qtbot.waitSignal(check.finished, timeout=PATIENCE_MS):
        qtbot.keyClick(check, Qt.Key.Key_Escape)
        assert check.isVisible()  # until the test pattern, which takes a second, has ended


def test_the_windows_bug_report_has_the_last_frames(qtbot, tmp_path, choose_file):
    with Engine(ObservingRequest(load_instrument("mass-dimm"), tmp_path)) as engine:
        window = MainWindow(AppContext(engine, Settings(port="demo"), "mass-dimm"))
        qtbot.addWidget(window)
        window.engine_actions.connect_unit()
        qtbot.waitUntil(lambda: engine.status.link is LinkState.CONNECTED, timeout=PATIENCE_MS)
        choose_file(tmp_path / "report.zip")
        next(x for x in window.findChildren(QAction) if "bug report" in x.text()).trigger()
        report = window.findChild(BugReportDialog)
        qtbot.waitUntil(lambda: "Saved" in report.contents.toPlainText(), timeout=PATIENCE_MS)
        report.accept()
        window.close()
    with zipfile.ZipFile(tmp_path / "report.zip") as archive:
        assert b"counter_cd identity" in archive.read("trace.txt")


def test_every_control_has_a_name_and_is_reached_by_tab(qtbot, set_up, tmp_path):
    main = set_up(port="demo")
    others = [
        CheckDialog(main, main.settings, Trace()),
        BugReportDialog(main, Path(tmp_path / "x.zip"), main.settings, Trace(), ""),
        Welcome(main, {"Watch the demo": ("An emulated unit.", print)}),
    ]
    others[0].dome_closed.setChecked(True)
    kinds = (QAbstractButton, QComboBox, QLineEdit, QPlainTextEdit, QTableWidget)
    for dialog in (main, *others):
        dialog.show()
        controls = {
            x
            for kind in kinds
            for x in dialog.findChildren(kind)
            if x.window() is dialog and x.isVisible() and x.isEnabled()
            if not isinstance(x.parent(), QComboBox)
        }
        assert controls
        assert [x for x in controls if not x.accessibleName()] == []
        for _ in range(len(controls) + 1):
            qtbot.keyClick(dialog.focusWidget() or dialog, Qt.Key.Key_Tab)
            controls.discard(dialog.focusWidget())
        assert controls == set()
    for dialog in others:
        dialog.reject()
