"""What every page works with."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field

from device.errors import DeviceError
from massgui.diagnostics.trace import Trace
from massgui.errors import InputError, describe, one_line
from massgui.files.settings import Settings, save_settings
from massgui.observing.bus import Mailbox
from massgui.observing.conditions import Level
from massgui.observing.demo import DEMO_PORT
from massgui.observing.engine import Engine
from massgui.observing.events import Notice


@dataclass
class AppContext:
    """The engine and the settings, with the means to show a message to the observer."""

    engine: Engine
    settings: Settings
    instrument_name: str  # the preset or file that the instrument came from
    mailbox: Mailbox = field(default_factory=Mailbox)
    trace: Trace = field(default_factory=Trace)
    keeps_settings: bool = True  # not if their file could not be read: it must stay as it is
    # What the user has set up. The demo works on `settings`, and leaves these as they are.
    real_settings: Settings = field(init=False)

    def __post_init__(self) -> None:
        self.real_settings = deepcopy(self.settings)

    @property
    def in_demo(self) -> bool:
        return self.settings.port.lower() == DEMO_PORT

    def enter_demo(self) -> None:
        """Turn to the emulator. Nothing is remembered until a unit is set up again."""
        self.settings.port = DEMO_PORT
        self.settings.indi = self.settings.camera = self.settings.mount = ""

    def set_up(self, chosen: Settings) -> None:
        """Use and save what the user has set up. The window's look stays as it is."""
        look = {"night_vision": self.settings.night_vision, "sound": self.settings.sound}
        vars(self.settings).update(vars(chosen) | look)
        self._save()

    def show_message(self, text: str, level: Level = Level.WARNING) -> None:
        """Show a message in the window, but not in the night's log. Any thread may call it."""
        self.mailbox.put(Notice(self.engine.bus.clock.now(), level, one_line(text)))

    @contextmanager
    def showing_errors(self) -> Iterator[None]:
        """Let bad input end the block, and show it as a message."""
        try:
            yield
        except (InputError, DeviceError) as error:
            self.show_message(describe(error), Level.ERROR)

    def remember_settings(self) -> None:
        """Save the settings for the next start, unless they are the demo's."""
        if not self.in_demo:
            self._save()

    def _save(self) -> None:
        self.real_settings = deepcopy(self.settings)
        if self.keeps_settings:
            with self.showing_errors():
                save_settings(self.settings)
