"""The window: it puts the parts together, and hands them the engine's events."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QMainWindow, QMessageBox, QTabWidget

import resources
from massgui import __version__
from massgui.observing.commands import ChooseStar, Disconnect, SetDomeClosed, UseDataFolder
from massgui.observing.conditions import Level, Trouble
from massgui.observing.connection import ConnectionFactory
from massgui.observing.demo import DEMO_PORT
from massgui.observing.events import BaseTime, Event, Notice
from massgui.observing.status import LinkState, Status
from massgui.pipeline.live.restorer import RestoredNight
from massgui.remote.server import RemoteServer, serve_if_asked
from massgui.ui.actions import EngineActions, make_action, run_is_on
from massgui.ui.appearance import Appearance
from massgui.ui.context import AppContext
from massgui.ui.dialogs.bug_report import ask_to_save_bug_report
from massgui.ui.dialogs.question import Question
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
from massgui.ui.plots.base import Plot
from massgui.ui.theme import use_theme
from massgui.ui.wheel import WheelGuard
from massgui.ui.widgets.banner import Banner
from massgui.ui.widgets.countdowns import Countdowns
from massgui.ui.widgets.demo_panel import DemoPanel
from massgui.ui.widgets.parts import column, container, row
from massgui.ui.widgets.status_line import StatusLine
from massgui.ui.widgets.tool_bar import ToolBar

_REFRESH_MS = 200


@contextmanager
def _reporting_faults() -> Iterator[None]:
    """Report a fault in one part, and do not let it keep the events from the others."""
    try:
        yield
    except Exception as error:
        sys.excepthook(type(error), error, error.__traceback__)


class MainWindow(QMainWindow):
    """The main window.

    `close` ends it without a question, as a signal must. All that the observer can press leads to
    `quit`, which asks.
    """

    def __init__(self, context: AppContext) -> None:
        use_theme(context.settings.night_vision)
        super().__init__()
        self.context = context
        self.engine_actions = EngineActions(self, context)
        self.setWindowTitle("massgui")
        self.setWindowIcon(QIcon(str(resources.FOLDER / "icon.svg")))
        self.observing = ObservingPage(context)
        self.stars = StarsPage(context, self.engine_actions.park)
        self.instrument = InstrumentPage(context)
        self.log = LogPage(context)
        self.detectors = DetectorsPage(context, self.engine_actions, self.instrument.store)
        self.review = ReviewPage(context)
        self.night = NightPage(context, self.review)
        self.health = HealthPage(context, self.review, self.instrument.store)
        self.pages: list[Page] = [self.observing, self.stars, self.instrument]
        self.pages += [self.night, self.review, self.detectors, self.health, self.log]
        self.tabs = QTabWidget()
        self.banner = Banner()
        self.status_line = StatusLine()
        self.countdowns = Countdowns(self.tabs)
        self.demo_panel = DemoPanel(context.engine)
        self.appearance = Appearance(self, context.settings, self.banner)
        self.remote: RemoteServer | None = None
        self._restoring = False
        self._add_actions()
        self._lay_out()
        self.appearance.restore_saved_layout()
        self._wheel_guard = WheelGuard(self)
        self.setAcceptDrops(True)
        self.review.wanted.connect(lambda: self.tabs.setCurrentWidget(self.review))
        self.review.source.changed.connect(lambda: context.engine.bus.update())
        for plot in self.findChildren(Plot):
            plot.save_failed.connect(partial(context.show_message, level=Level.ERROR))
        self.engine_actions.needs_setup.connect(self.set_up)
        self.engine_actions.factory_chosen.connect(self._on_factory_chosen)
        self.engine_actions.acquire.triggered.connect(
            lambda: self.tabs.setCurrentWidget(self.stars)
        )
        context.engine.bus.subscribe(context.mailbox)
        context.engine.bus.update()
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()
        self.refresh()

    def refresh(self) -> None:
        events = self.context.mailbox.drain()
        with _reporting_faults():
            self.banner.show_notices(*(x for x in events if isinstance(x, Notice)))
        for event in events:
            with _reporting_faults():
                self._show_in_frame(event)
            for page in self.pages:
                with _reporting_faults():
                    page.handle_event(event)
        for page in self.pages:
            with _reporting_faults():
                page.tick()

    def welcome(self) -> None:
        offers = {
            "Watch the demo": (
                "An emulated unit under a simulated sky.",
                self.engine_actions.start_demo,
            ),
            "Open a night…": (
                "A .stm file, counts, or another program's profiles.",
                self.review.ask,
            ),
            "Set up my unit…": ("Its site, instrument, port and command table.", self.set_up),
        }
        Welcome(self, offers).open()

    def set_up(self) -> None:
        status = self.context.engine.status
        if run_is_on(status) and status.port != DEMO_PORT:
            self.context.show_message("Stop observing before you change the set-up.")
            return
        if status.port != DEMO_PORT:
            self.context.engine.send(Disconnect())  # the dialog's check needs the port
        dialog = SetupDialog(self, self.context.real_settings, self.context.trace)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(partial(self._use_setup, dialog))
        dialog.open()

    def listen(self, address: str, allowed: str) -> None:
        if self.remote:
            self.remote.close()
        self.remote = None
        with self.context.showing_errors():
            factory = self.engine_actions.announce_factory
            self.remote = serve_if_asked(self.context.engine, factory, address, allowed)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)  # told of a move, the source would delete it
        event.accept()
        self.review.open(
            [Path(x.toLocalFile()) for x in event.mimeData().urls() if x.isLocalFile()]
        )

    def quit(self) -> None:
        """Close the window, after asking if that would end a run or lose edits."""
        edits = ""
        if self.instrument.has_unsaved_edits:
            edits = "The Instrument page has edits that are not saved. They will be lost."
        self.engine_actions.confirm_ending("Quit", self._disconnect_and_close, also_lost=edits)

    def _disconnect_and_close(self) -> None:
        engine = self.context.engine
        engine.send(Disconnect()).exception()  # this waits; a failure becomes a condition
        if not engine.status.condition(Trouble.VOLTAGE_UNKNOWN):
            self.close()
            return
        text = (
            "The unit has not confirmed that its high voltage is off, and daylight would destroy "
            "the tubes. Switch the unit off by hand, or stay, mend the link and press Connect."
        )
        title = "The high voltage may still be on"
        Question(self, title, text, "Quit anyway", "Stay", self.close).open()

    def closeEvent(self, event: QCloseEvent) -> None:
        if event.spontaneous() and self._timer.isActive():  # from the title bar, or Alt+F4
            event.ignore()
            QTimer.singleShot(0, self, self.quit)
            return
        if self._timer.isActive():
            self._timer.stop()
            self.listen("", "")
            self.context.engine.close()
            self.countdowns.worker.close()
            for page in self.pages:
                page.stop_workers()
            self.appearance.save_layout()
            self.context.remember_settings()
        event.accept()

    def _show_in_frame(self, event: Event) -> None:
        match event:
            case Status():
                request = self.context.engine.request
                self.banner.show_status(event, request.instrument.site)
                self.engine_actions.show_status(event)
                self.tool_bar.show_status(event, self._restoring)
                self.status_line.show_status(event, request.instrument.site)
                self.countdowns.show_status(event, request)
                if self.review.source.following and event.link is LinkState.DISCONNECTED:
                    self.tool_bar.show_followed(self.review.view.results.rows)
                    self.status_line.show_followed(self.review.subject)
            case BaseTime():
                self.status_line.show_base_time(event)
            case RestoredNight():
                self._restoring = event.restoring

    def _add_actions(self) -> None:
        add = partial(make_action, self)
        appearance = self.appearance
        actions = self.engine_actions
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
                [add("Quit", "Ctrl+Q", "", self.quit)],
            ],
            "&Observe": [
                [actions.connection, actions.acquire, actions.background, actions.park],
                [actions.start, actions.schedule, actions.scenario],
                [actions.stop, actions.finish],
                [
                    add("Find a star…", "Ctrl+F", "", self._find_star),
                    add("Write a note…", "Ctrl+N", "", self._write_note),
                    add("Dismiss the message", "F8", "", self.banner.dismiss),
                ],
                [actions.dome_closed],
            ],
            "&View": [
                pages,
                [appearance.night_vision, appearance.sound],
                [self.demo_action, appearance.full_screen, appearance.reset],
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
        actions = self.engine_actions
        left = (
            actions.connection,
            actions.acquire,
            actions.start,
            actions.stop,
            actions.background,
        )
        right = (self.setup_action, self.appearance.night_vision)
        self.tool_bar = ToolBar(left, self.demo_action, right)
        self.addToolBar(self.tool_bar)
        for page in self.pages:
            self.tabs.addTab(page, page.title)
        self.tabs.tabBar().setAccessibleName("Pages")
        self.tabs.setCornerWidget(self.countdowns)
        self._offer_demo_panel(False)
        self.banner.setContentsMargins(6, 0, 6, 0)
        pages = row(self.tabs, self.demo_panel, spacing=0)
        self.setCentralWidget(container(column(self.banner, pages, spacing=0)))
        self.setStatusBar(self.status_line)
        self.tabs.setFocus()
        self.resize(1280, 680)
        self.setWindowState(Qt.WindowState.WindowMaximized)

    def _on_factory_chosen(self, factory: ConnectionFactory) -> None:
        self._offer_demo_panel(factory.switches is not None)
        if factory.switches:
            self.demo_panel.control(factory.switches)

    def _offer_demo_panel(self, offered: bool) -> None:
        self.demo_action.setEnabled(offered)
        self.tool_bar.demo_button.setVisible(offered)
        self.demo_panel.setVisible(offered and self.demo_action.isChecked())

    def _use_setup(self, dialog: SetupDialog) -> None:
        # The new settings are not for a night that is open.
        self.context.engine.send(Disconnect()).result()
        leaves_demo = self.context.in_demo
        demo_star_list = self.context.settings.star_list
        self.context.set_up(dialog.settings)
        if leaves_demo:  # what was said of the emulator does not hold for a real unit
            self.context.engine.send(SetDomeClosed(False))
            self.engine_actions.dome_closed.setChecked(False)
            self.context.engine.send(ChooseStar(None))
            self.demo_panel.by_hand.setChecked(False)
        if self.context.settings.star_list != demo_star_list:
            self.stars.use_list(self.context.settings.star_list)
        settings = self.context.settings
        self.context.engine.send(UseDataFolder(Path(settings.data_dir), settings.raw_counts))
        self.instrument.use(settings.instrument)
        self.listen(settings.listen, settings.allow)

    def _find_star(self) -> None:
        self.tabs.setCurrentWidget(self.stars)
        self.stars.begin_search()

    def _write_note(self) -> None:
        self.tabs.setCurrentWidget(self.log)
        self.log.note.setFocus()

    def _open_manual(self) -> None:
        page = self.tabs.currentWidget()
        open_manual(self, page.manual if isinstance(page, Page) else "")

    def _save_bug_report(self) -> None:
        ask_to_save_bug_report(self, self.context.settings, self.context.trace)

    def _about(self) -> None:
        text = (
            f"massgui {__version__}\n\nObserves with a MASS, and restores turbulence profiles by "
            "the method of Kornilov & Kornilov (arXiv:1005.4658).\n\nMIT licence."
        )
        box = QMessageBox(QMessageBox.Icon.NoIcon, "About massgui", text, parent=self)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()
