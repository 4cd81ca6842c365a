"""The Qt application around the window."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import TracebackType

from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from massgui.errors import describe
from massgui.observing.conditions import Level
from massgui.ui.context import AppContext
from massgui.ui.window import MainWindow


class Application:
    """The Qt application with its one window."""

    def __init__(self, context: AppContext) -> None:
        self._qt = QApplication.instance() or QApplication(["massgui"])
        self._qt.setApplicationName("massgui")
        # Left to itself, Python could destroy Qt's objects in whichever thread it collects in.
        self._collector = GarbageCollector(interval=2.0)
        # Each exchange with the unit takes several turns at the interpreter. Keep the turns short.
        sys.setswitchinterval(0.001)
        self.window = MainWindow(context)

    def end(self) -> None:
        """End without a question. It is safe in a signal handler, also while a dialog is open."""
        QTimer.singleShot(0, lambda: QApplication.exit(0))

    def run(self, begin: Callable[[MainWindow], object]) -> None:
        with showing_faults(self.window.context):
            self.window.show()
            QTimer.singleShot(0, lambda: begin(self.window))
            try:
                self._qt.exec()
            finally:
                self.window.close()


@contextmanager
def showing_faults(context: AppContext) -> Iterator[None]:
    """Show any fault in a widget or a thread, lest it hide behind a display that looks alive."""
    seen: set[str] = set()

    def show(_: type[BaseException], error: BaseException, __: TracebackType | None) -> None:
        text = describe(error)
        if text in seen:  # a timer may repeat it many times a second
            context.show_message(text, Level.ERROR)
            return
        seen.add(text)
        context.engine.bus.report_fault(error)

    before = sys.excepthook, threading.excepthook
    sys.excepthook = show
    threading.excepthook = lambda x: show(x.exc_type, x.exc_value or x.exc_type(), x.exc_traceback)
    try:
        yield
    finally:
        sys.excepthook, threading.excepthook = before
