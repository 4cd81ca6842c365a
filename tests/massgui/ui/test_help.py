"""The manual inside the window, and the file dialogs."""

import numpy as np
import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QAction, QImage
from PySide6.QtWidgets import QLineEdit, QToolButton, QWidget

from massgui.ui.help.viewer import ManualViewer, explain, open_manual
from massgui.ui.theme import use_theme
from massgui.ui.widgets.file_chooser import file_dialog

FILLER = "A sentence that fills a paragraph.\n\n" * 80


def pixels(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    return np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4)[:, :3].astype(int)


def heading_on_screen(viewer):
    """The selected heading, if it is in sight."""
    in_sight = viewer.text.viewport().rect().contains(viewer.text.cursorRect())
    return viewer.text.textCursor().selectedText() if in_sight else None


@pytest.fixture
def host(qtbot):
    use_theme(night_vision=False)
    qtbot.addWidget(widget := QWidget())
    yield widget
    use_theme(night_vision=False)


@pytest.fixture
def small_manual(tmp_path, monkeypatch):
    picture = QImage(3000, 100, QImage.Format.Format_RGB32)
    picture.fill(Qt.GlobalColor.white)
    picture.save(str(tmp_path / "wide.png"))
    (tmp_path / "index.md").write_text(
        f"# Start\n\n![wide](wide.png)\n\n{FILLER}[Trouble](troubleshooting.md#link_lost)\n"
    )
    (tmp_path / "troubleshooting.md").write_text(
        f"# Trouble\n\n```sh\n# a cable, in a comment\n```\n\n{FILLER}### `no_star`\n\nCloud.\n\n"
        f"{FILLER}### link_lost\n\nCheck the Cable.\n"
    )
    monkeypatch.setattr("massgui.ui.help.viewer.manual_folder", lambda: tmp_path)


def test_f1_opens_the_manual_at_the_page_on_screen(sit_down):
    observer = sit_down()
    window = observer.window
    (f1,) = [x for x in window.findChildren(QAction) if x.shortcut().toString() == "F1"]
    for page in window.pages:
        observer.turn_to(page)
        f1.trigger()
        (viewer,) = window.findChildren(ManualViewer)
        assert (viewer.page, viewer.message.text()) == (page.manual.partition("#")[0], "")
    observer.turn_to(window.night)
    f1.trigger()
    assert heading_on_screen(viewer) == "Statistics"


def test_links_lead_to_their_heading_and_back(host, small_manual):
    viewer = open_manual(host)
    assert (viewer.page, viewer.back.isEnabled()) == ("index.md", False)
    assert viewer.text.horizontalScrollBar().maximum() == 0  # the picture was made to fit
    viewer.text.verticalScrollBar().setValue(700)
    viewer.text.anchorClicked.emit(QUrl("troubleshooting.md#link_lost"))
    assert heading_on_screen(viewer) == "link_lost"
    viewer.back.click()
    assert (viewer.page, viewer.text.verticalScrollBar().value()) == ("index.md", 700)
    assert heading_on_screen(explain(host, "no_star")) == "no_star"
    assert "no entry “dew”" in explain(host, "dew").message.text()


def test_search_lists_the_sections_with_every_word(host, small_manual, qtbot):
    viewer = open_manual(host)
    qtbot.keyClicks(viewer.query, "cable CHECK")
    assert [viewer.entries.item(0).text(), viewer.entries.count()] == ["link_lost (Trouble)", 1]
    qtbot.keyClick(viewer.query, Qt.Key.Key_Return)
    assert heading_on_screen(viewer) == "link_lost"
    assert "Cable" in [mark.cursor.selectedText() for mark in viewer.text.extraSelections()]


def test_night_vision_turns_an_open_manual_and_its_pictures_red(host, small_manual):
    viewer = open_manual(host)
    assert pixels(viewer).min(axis=1).max() == 255
    use_theme(night_vision=True)
    assert pixels(viewer)[:, 1:].max() < 110


@pytest.mark.parametrize("night_vision", [False, True])
def test_a_file_dialog_can_be_read_and_suggests_a_name(host, tmp_path, night_vision, qtbot):
    use_theme(night_vision)
    (tmp_path / "a folder").mkdir()
    dialog = file_dialog(host, "save", "The night's table", str(tmp_path), "Tables (*.csv)")
    dialog.show()
    assert dialog.selectedFiles() == [str(tmp_path / "the-night-s-table.csv")]
    assert pixels(dialog.findChild(QToolButton, "toParentButton"))[:, 0].max() > 180
    if night_vision:
        dialog.findChild(QLineEdit).setReadOnly(True)  # Qt draws its cursor by inverting colours
        assert pixels(dialog)[:, 1:].max() < 110
    dialog.close()
