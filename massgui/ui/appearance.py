"""The View menu's switches: how the window looks and sounds."""

from functools import partial

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QMainWindow

from massgui.files.settings import Settings
from massgui.ui.actions import make_action
from massgui.ui.layout_memory import capture_layout, restore_layout
from massgui.ui.plots.base import Plot
from massgui.ui.theme import current_theme, use_theme
from massgui.ui.widgets.banner import Banner


class Appearance(QObject):
    """The actions of the View menu for the theme, the sound and the layout."""

    def __init__(self, window: QMainWindow, settings: Settings, banner: Banner) -> None:
        super().__init__(window)
        self._window = window
        self._settings = settings
        self._banner = banner
        self._default_layout: dict[str, str] = {}
        add = partial(make_action, self)
        banner.sound = settings.sound
        self.night_vision = add(
            "Night vision", "Ctrl+R", "All in red", self._use_theme, on=settings.night_vision
        )
        self.sound = add("Sound for alerts", "", "", self._sound, on=settings.sound)
        self.full_screen = add("Full screen", "F11", "", self._full_screen)
        self.reset = add("Reset the layout", "", "", self._reset)

    def restore_saved_layout(self) -> None:
        """Note the window's default layout, and then give it the one from the settings."""
        self._default_layout = capture_layout(self._window)
        del self._default_layout["window"]
        restore_layout(self._window, self._settings.layout)

    def save_layout(self) -> None:
        self._settings.layout = capture_layout(self._window)

    def _use_theme(self, night_vision: bool) -> None:
        self._settings.night_vision = night_vision
        use_theme(night_vision)
        for plot in self._window.findChildren(Plot):
            plot.restyle(current_theme())

    def _sound(self, on: bool) -> None:
        self._settings.sound = self._banner.sound = on

    def _full_screen(self) -> None:
        self._window.setWindowState(self._window.windowState() ^ Qt.WindowState.WindowFullScreen)

    def _reset(self) -> None:
        restore_layout(self._window, self._default_layout)
