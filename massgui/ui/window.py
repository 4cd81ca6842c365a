"""The window: it puts the parts together, and hands them the engine's events."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QMainWindow, QMessageBox, QTabWidget, QToolButton

import resources
from massgui import __version__
from massgui.observing.commands import Disconnect, UseDataFolder
from massgui.observing.connection import ConnectionFactory
from massgui.observing.demo import DEMO_PORT
from massgui.observing.events import BaseTime, Event, Notice
from massgui.observing.status import LinkState, Status
from massgui.pipeline.live.restorer import Results
from massgui.remote.server import RemoteServer, serve_if_asked
from massgui.ui.appearance import Appearance
from massgui.ui.commands import Commands, action
from massgui.ui.desk import Desk
from massgui.ui.dialogs.bug_report import ask_to_save_bug_report
from massgui.ui.dialogs.setup import SetupDialog
from massgui.ui.dialogs.welcome import Welcome
from massgui.ui.help.viewer import open_manual
from massgui.ui.pages.detectors import DetectorsPage
from massgui.ui.pages.health.page import HealthPage
from massgui.ui.pages.instrument.page import InstrumentPage
from massgui.ui.pages.log import LogPage
from massgui.ui.pages.night.page import NightPage
from massgui.ui.pages.observing import ObservingPage
from massgui.ui.pages.page import Page
from massgui.ui.pages.review.menu import review_actions
from massgui.ui.pages.review.page import ReviewPage
from massgui.ui.pages.stars import StarsPage
from massgui.ui.theme import use_theme
from massgui.ui.wheel import WheelGuard
from massgui.ui.widgets.banner import Banner
from massgui.ui.widgets.demo_panel import DemoPanel
from massgui.ui.widgets.parts import column, holding
from massgui.ui.widgets.status_line import StatusLine
from massgui.ui.widgets.tool_bar import ToolBar

_REFRESH_MS = 200


@contextmanager
def _going_on() -> Iterator[None]:
    """A fault in one part is reported, and does not keep the events from the others."""
    try:
        yield
    except Exception as error:
        sys.excepthook(type(error), error, error.__traceback__)


class MainWindow(QMainWindow):
    def __init__(self, desk: Desk) -> None:
        use_theme(desk.settings.night_vision)
        super().__init__()
        self.desk, self.commands = desk, Commands(self, desk)
        self.setWindowTitle("massgui")
        self.setWindowIcon(QIcon(str(resources.FOLDER / "icon.svg")))
        self.observing, self.stars = ObservingPage(desk), StarsPage(desk, self.commands.park)
        self.instrument, self.log = InstrumentPage(desk), LogPage(desk)
        self.detectors = DetectorsPage(desk, self.commands, self.instrument.store)
        self.review = ReviewPage(desk)
        self.night = NightPage(desk, self.review)
        self.health = HealthPage(desk, self.review, self.instrument.store)
        self.pages: list[Page] = [self.observing, self.stars, self.instrument]
        self.pages += [self.night, self.review, self.detectors, self.health, self.log]
        self.tabs, self.banner, self.status_line = QTabWidget(), Banner(), StatusLine()
        self.demo_panel = DemoPanel(desk.engine)
        self.appearance = Appearance(self, desk.settings, self.banner)
        self.remote: RemoteServer | None = None
        self._restoring = False
        self._add_actions()
        self._lay_out()
        self.appearance.recall_layout()
        self._wheel_guard = WheelGuard(self)
        self.setAcceptDrops(True)
        self.review.wanted.connect(lambda: self.tabs.setCurrentWidget(self.review))
        self.review.source.changed.connect(lambda: desk.engine.bus.update())
        self.commands.needs_setup.connect(self.set_up)
        self.commands.wired.connect(self._on_wired)
        self.commands.acquire.triggered.connect(lambda: self.tabs.setCurrentWidget(self.stars))
        desk.engine.bus.subscribe(desk.mailbox)
        desk.engine.bus.update()
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()
        self.refresh()

    def refresh(self) -> None:
        for event in self.desk.mailbox.drain():
            with _going_on():
                self._show_in_frame(event)
            for page in self.pages:
                with _going_on():
                    page.take(event)
        for page in self.pages:
            with _going_on():
                page.tick()

    def welcome(self) -> None:
        offers = {
            "Watch the demo": ("An emulated unit under a simulated sky.", self.commands.start_demo),
            "Open a night…": (
                "A .stm file, counts, or another program's profiles.",
                self.review.ask,
            ),
            "Set up my unit…": ("Its site, instrument, port and command table.", self.set_up),
        }
        Welcome(self, offers).open()

    def set_up(self) -> None:
        if self.desk.engine.busy and not self.desk.engine.status.emulated:
            self.desk.tell("Stop observing before you change the set-up.")
            return
        if self.desk.engine.status.port != DEMO_PORT:
            self.desk.engine.send(Disconnect())  # the dialog's check needs the port
        dialog = SetupDialog(self, self.desk.real_settings, self.desk.trace)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(partial(self._use_setup, dialog))
        dialog.open()

    def listen(self, address: str, allowed: str) -> None:
        if self.remote:
            self.remote.close()
        self.remote = None
        with self.desk.reporting():
            self.remote = serve_if_asked(self.desk.engine, self.commands.factory, address, allowed)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)  # told of a move, the source would delete it
        event.accept()
        self.review.open(
            [Path(x.toLocalFile()) for x in event.mimeData().urls() if x.isLocalFile()]
        )

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._timer.isActive():
            self._timer.stop()
            self.listen("", "")
            self.desk.engine.close()
            for page in self.pages:
                page.shut()
            self.appearance.note_layout()
            self.desk.remember()
        event.accept()

    def _show_in_frame(self, event: Event) -> None:
        match event:
            case Status():
                self.commands.show_status(event)
                self.tool_bar.show_status(event, self._restoring)
                self.status_line.show_status(event)
                self.banner.show_prompt(event.prompt)
                if self.review.source.following and event.link is LinkState.DISCONNECTED:
                    self.tool_bar.show_followed(self.review.view.results.rows)
                    self.status_line.show_followed(self.review.subject)
            case Notice():
                self.banner.show_notice(event)
            case BaseTime():
                self.status_line.show_base_time(event)
            case Results():
                self._restoring = event.restoring

    def _add_actions(self) -> None:
        add, look, commands = partial(action, self), self.appearance, self.commands
        self.setup_action = add("Set up…", "Ctrl+,", "Port, instrument, site and data", self.set_up)
        self.demo_action = add("Demo panel", "Ctrl+D", "", self.demo_panel.setVisible, on=False)
        pages = [
            add(page.title, f"Ctrl+{number}", "", partial(self.tabs.setCurrentWidget, page))
            for number, page in enumerate(self.pages, 1)
        ]
        menus = {
            "&File": [
                review_actions(self.review),
                [self.setup_action],
                [add("Quit", "Ctrl+Q", "", self.close)],
            ],
            "&Observe": [
                [commands.link, commands.acquire, commands.background, commands.park],
                [commands.start, commands.schedule, commands.scenario],
                [commands.stop, commands.finish],
                [commands.dome_closed],
            ],
            "&View": [
                pages,
                [look.night_vision, look.sound],
                [self.demo_action, look.full_screen, look.reset],
            ],
            "&Help": [
                [add("Manual", "F1", "", self._open_manual)],
                [add("Save a bug report…", "", "", self._save_bug_report)],
                [add("Ways to begin…", "", "", self.welcome), add("About", "", "", self._about)],
            ],
        }
        for title, groups in menus.items():
            menu = self.menuBar().addMenu(title)
            for group in groups:
                menu.addSeparator()
                menu.addActions(group)

    def _lay_out(self) -> None:
        commands = self.commands
        left = (commands.link, commands.acquire, commands.start, commands.stop, commands.background)
        self.tool_bar = ToolBar(left, (self.setup_action, self.appearance.night_vision))
        self.addToolBar(self.tool_bar)
        for page in self.pages:
            self.tabs.addTab(page, page.title)
        self._demo_button = QToolButton()
        self._demo_button.setDefaultAction(self.demo_action)
        corner = holding(column(self._demo_button))
        corner.setContentsMargins(0, 0, 6, 1)
        self.tabs.setCornerWidget(corner)
        self.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.demo_panel)
        self._offer_demo_panel(False)
        self.banner.setContentsMargins(6, 0, 6, 0)
        self.setCentralWidget(holding(column(self.banner, self.tabs, spacing=2)))
        self.setStatusBar(self.status_line)
        self.resize(1280, 680)
        self.setWindowState(Qt.WindowState.WindowMaximized)

    def _on_wired(self, factory: ConnectionFactory) -> None:
        self._offer_demo_panel(factory.switches is not None)
        if factory.switches:
            self.demo_panel.control(factory.switches)

    def _offer_demo_panel(self, offered: bool) -> None:
        self.demo_action.setEnabled(offered)
        self._demo_button.setVisible(offered)
        self.demo_panel.setVisible(offered and self.demo_action.isChecked())

    def _use_setup(self, dialog: SetupDialog) -> None:
        self.desk.engine.send(Disconnect()).result()  # the new settings are not for an open night
        if self.desk.in_demo and self.commands.dome_closed.isChecked():
            self.commands.dome_closed.trigger()  # that was said of the emulator's dome
        self.desk.set_up(dialog.settings)
        settings = self.desk.settings
        self.desk.engine.send(UseDataFolder(Path(settings.data_dir), settings.raw_counts))
        self.instrument.use(settings.instrument)
        self.listen(settings.listen, settings.allow)

    def _open_manual(self) -> None:
        page = self.tabs.currentWidget()
        open_manual(self, page.manual if isinstance(page, Page) else "")

    def _save_bug_report(self) -> None:
        ask_to_save_bug_report(self, self.desk.settings, self.desk.trace)

    def _about(self) -> None:
        text = (
            f"massgui {__version__}\n\nObserves with a MASS, and restores turbulence profiles by "
            "the method of Kornilov & Kornilov (arXiv:1005.4658).\n\nMIT licence."
        )
        box = QMessageBox(QMessageBox.Icon.NoIcon, "About massgui", text, parent=self)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()
