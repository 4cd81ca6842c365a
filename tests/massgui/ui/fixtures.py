import pytest
from PySide6.QtCore import Qt

from massgui.files.settings import Settings
from massgui.ui.desk import Desk
from massgui.ui.window import MainWindow

PATIENCE_MS = 60_000


class Observer:
    """Sits in front of the window."""

    def __init__(self, qtbot, rig, settings):
        self.qtbot, self.rig = qtbot, rig
        self.window = MainWindow(Desk(rig.engine, settings, "mass-dimm"))
        self.window.commands.factory = lambda: rig.factory
        qtbot.addWidget(self.window)
        self.window.showNormal()
        self.window.resize(1366, 700)
        self.view = self.window.observing.view

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def click(self, button):
        self.wait(button.isEnabled)
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def press(self, name):
        bar = self.window.tool_bar
        self.wait(lambda: any(x.text() == name for x in bar.actions()))
        self.click(bar.widgetForAction(next(x for x in bar.actions() if x.text() == name)))

    def type(self, edit, text):
        edit.selectAll()
        self.qtbot.keyClicks(edit, text)

    def turn_to(self, page):
        self.window.tabs.setCurrentWidget(page)
        return page

    def observe(self, rows):
        self.press("Connect")
        self.press("Start")
        self.wait(lambda: len(self.view.results.rows) >= rows)

    def stop(self):
        self.press("Stop")
        self.wait(lambda: "High voltage off" in self.window.status_line.voltage.text())

    @property
    def alert(self):
        return self.window.banner.alert.label.text()


@pytest.fixture
def sit_down(qtbot, make_rig):
    def at_the_window(instrument=None, settings=None, **options):
        return Observer(
            qtbot,
            make_rig(instrument, threads=True, **options),
            settings or Settings(port="COM3", commands="emulator"),
        )

    return at_the_window


@pytest.fixture
def choose_file(monkeypatch):
    """The next file dialog answers with this path."""

    def answer(path):
        monkeypatch.setattr("PySide6.QtWidgets.QFileDialog.exec", lambda _: 1)
        monkeypatch.setattr("PySide6.QtWidgets.QFileDialog.selectedFiles", lambda _: [str(path)])

    return answer
