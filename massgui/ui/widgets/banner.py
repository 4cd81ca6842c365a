"""What has happened, and what to do about it. Never modal."""

from PySide6.QtWidgets import QApplication, QFrame, QWidget

from massgui.observing.conditions import Level
from massgui.observing.events import Notice
from massgui.sky.times import utc
from massgui.ui.theme import set_role
from massgui.ui.widgets.parts import button, column, label, row

_LONGEST = 400  # characters; the log has the rest


class _Strip(QFrame):
    def __init__(self, role: str) -> None:
        super().__init__()
        self.label = label(scale=1.15, wrap=True)
        self.line = row(self.label)
        self.line.setStretch(0, 1)
        self.line.setContentsMargins(10, 3, 4, 3)
        self.setLayout(self.line)
        set_role(self, role)
        self.hide()

    def show_text(self, text: str) -> None:
        self.label.setText(text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…")
        self.setVisible(bool(text))


class Banner(QWidget):
    """A request stands while the engine makes it. An alert stays until it is dismissed."""

    def __init__(self) -> None:
        super().__init__()
        self.sound = False
        self.request, self.alert = _Strip("ask"), _Strip("warn")
        self.dismiss_button = button("Dismiss", "The Log page keeps it", self.dismiss)
        self.alert.line.addWidget(self.dismiss_button)
        self._unread = 0
        self.setLayout(column(self.request, self.alert, spacing=3))

    def show_prompt(self, text: str) -> None:
        if text != self.request.label.text():
            self._ring(bool(text) and self.request.isHidden())
            self.request.show_text(text)

    def show_notice(self, notice: Notice) -> None:
        if notice.level >= Level.WARNING:
            earlier = f"   (+{self._unread} earlier in the log)" if self._unread else ""
            self._unread += 1
            set_role(self.alert, "alarm" if notice.level is Level.ERROR else "warn")
            self.alert.show_text(f"{utc(notice.time_s):%H:%M}   {notice.text}{earlier}")
            self._ring(True)

    def dismiss(self) -> None:
        self._unread = 0
        self.alert.show_text("")

    def _ring(self, news: bool) -> None:
        if news and self.sound:
            QApplication.beep()
