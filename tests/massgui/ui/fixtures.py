import gc
import time
from concurrent.futures import Future
from functools import partial

import pytest
from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QApplication

from massgui.files.settings import Settings
from massgui.ui.context import AppContext
from massgui.ui.dialogs.question import Question
from massgui.ui.window import MainWindow
from tests.massgui.support.virtual_time import VirtualScheduler

PATIENCE_S = 60
_TURN_S = 0.25  # of virtual time between two looks at the window: five emulated seconds


class Observer:
    """Sits in front of the window. In virtual time, the engine runs only during `wait`."""

    _virtual = False

    def __init__(self, qtbot, rig, settings):
        # Earlier tests' windows must be gone, or a change of theme would restyle them all.
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        self.qtbot, self.rig = qtbot, rig
        self._virtual = isinstance(rig.scheduler, VirtualScheduler)
        if self._virtual:
            rig.engine.send = partial(_send_in_virtual_time, rig)
        self.window = MainWindow(AppContext(rig.engine, settings, "mass-dimm"))
        self.window.engine_actions.factory = lambda: rig.factory
        qtbot.addWidget(self.window)
        self.window.showNormal()
        self.window.resize(1366, 700)
        self.view = self.window.observing.view

    def wait(self, condition):
        if not self._virtual:
            self.qtbot.waitUntil(lambda: bool(condition()), timeout=1000 * PATIENCE_S)
            return
        deadline_s = time.monotonic() + PATIENCE_S
        self.look()
        while not condition():
            assert time.monotonic() < deadline_s, self.rig.status
            self.rig.wait(_TURN_S)
            self.look()

    def look(self, paint=False):
        """Let the window catch up with the engine. Painting would take most of a test's time."""
        self.window.setUpdatesEnabled(paint)
        self.window.refresh()
        QApplication.processEvents()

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
        if self._virtual:  # without the cost of drawing every second
            self.rig.wait_until(lambda: len(self.rig.results.rows) >= rows)
        self.wait(lambda: len(self.view.results.rows) >= rows)

    def stop(self):
        self.press("Stop")
        self.wait(lambda: "High voltage off" in self.window.status_line.voltage.text())

    @property
    def alert(self):
        """The whole text of the banner's one-off message."""
        notice = self.window.banner.notice
        return notice.text if notice else ""

    @property
    def present(self):
        """What the banner shows of the conditions and the request."""
        return self.window.banner.present.toPlainText().replace("\N{NO-BREAK SPACE}", " ")

    @property
    def question(self):
        """The question that is being asked, if any."""
        return next((x for x in self.window.findChildren(Question) if x.isVisible()), None)


def _send_in_virtual_time(rig, command):
    """Send a command. The engine runs while the window waits for it, as its thread would."""
    done = rig.send(command)

    def after_running(method):
        rig.wait_until(done.done)
        return method(done)

    done.result = lambda *_: after_running(Future.result)
    done.exception = lambda *_: after_running(Future.exception)
    return done


def pytest_collection_finish():
    """Keep the modules and the tests themselves out of every search for garbage, for speed."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _garbage_on_a_timer(request):
    """Collect as the application does, in every test that uses Qt.

    Python's own moments may lie inside a call into Qt, where freeing a widget can deadlock.
    So no widget is left for Python to find once it collects by itself again.
    """
    if "qapp" not in request.fixturenames:
        yield
        return
    request.getfixturevalue("qapp")
    collector = GarbageCollector(interval=2.0)
    yield
    collector.timer.stop()
    del collector
    gc.collect()
    gc.enable()


@pytest.fixture
def sit_down(qtbot, make_rig):
    def at_the_window(instrument=None, settings=None, threads=True, **options):
        return Observer(
            qtbot,
            make_rig(instrument, threads=threads, **options),
            settings or Settings(port="COM3", commands="emulator"),
        )

    return at_the_window


@pytest.fixture
def sit_down_in_virtual_time(sit_down):
    """The engine runs only while the test waits, so no time goes into needless drawing."""
    return partial(sit_down, threads=False)


@pytest.fixture
def choose_file(monkeypatch):
    """The next file dialog answers with this path."""

    def answer(path):
        monkeypatch.setattr("PySide6.QtWidgets.QFileDialog.exec", lambda _: 1)
        monkeypatch.setattr("PySide6.QtWidgets.QFileDialog.selectedFiles", lambda _: [str(path)])

    return answer


@pytest.fixture
def one_process(monkeypatch):
    """Do the pages' work in this process. Starting others would take most of a test's time."""

    def here(work, abandoned, progress=None):
        return work(progress) if progress else work()

    for module in ("health.page", "health.survey", "review.source"):
        monkeypatch.setattr(f"massgui.ui.pages.{module}.in_another_process", here)
