"""What every page works with."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from device.errors import DeviceError
from massgui.errors import InputError, describe, one_line
from massgui.files.settings import Settings, save_settings
from massgui.observing.engine import Engine
from massgui.observing.events import Level, Mailbox, Notice


@dataclass
class Desk:
    engine: Engine
    settings: Settings
    instrument_name: str  # the preset or file that the instrument came from
    mailbox: Mailbox = field(default_factory=Mailbox)
    keeps_settings: bool = True  # not if their file could not be read: it must stay as it is

    def tell(self, text: str, level: Level = Level.WARNING) -> None:
        """From any thread: in the window, but not in the night's log."""
        self.mailbox(Notice(time.time(), level, one_line(text)))

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Bad input ends the block, and becomes an alert."""
        try:
            yield
        except (InputError, DeviceError) as error:
            self.tell(describe(error), Level.ERROR)

    def remember(self) -> None:
        if self.keeps_settings:
            with self.reporting():
                save_settings(self.settings)
