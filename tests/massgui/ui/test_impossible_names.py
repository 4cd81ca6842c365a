"""A name that no file can have is refused with a message, wherever the window asks for one."""

from pathlib import Path

import pytest
from PySide6.QtWidgets import QWidget

from massgui.diagnostics.trace import Trace
from massgui.errors import InputError
from massgui.files.command_table import load_command_table
from massgui.files.instrument.reading import load_instrument, response_changes, spectra_folder
from massgui.files.plain.atomic import check_output, write_text
from massgui.files.settings import Settings
from massgui.files.star_list import read_star_list
from massgui.ui.dialogs.setup import SetupDialog
from massgui.ui.widgets.file_chooser import file_dialog

NAMES = pytest.mark.parametrize("name", ["x" * 300, "~no-such-user/x"], ids=["long", "user"])


def save(name):
    check_output(Path(name))
    write_text(Path(name), "")


@NAMES
@pytest.mark.parametrize(
    "use",
    [
        load_instrument,
        load_command_table,
        save,
        lambda name: spectra_folder(name, Path.cwd()),
        lambda name: response_changes(name, Path.cwd(), print),
        lambda name: read_star_list(Path(name), print),
    ],
)
def test_a_reader_or_writer_refuses_it(use, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        use(name)


@NAMES
def test_set_up_refuses_it_as_the_data_folder(qtbot, name, monkeypatch):
    monkeypatch.setattr("massgui.ui.dialogs.setup.list_ports", list)
    qtbot.addWidget(parent := QWidget())
    file_dialog(parent, "save", "Save", name)
    dialog = SetupDialog(parent, Settings(port="demo", data_dir=name), Trace())
    dialog.save_button.click()
    assert "cannot be a" in dialog.message.text()
    assert not dialog.result()
    dialog.reject()
