"""What goes into the record, in which order, and into which night."""

import threading

from massgui.errors import one_line
from massgui.files.instrument.keys import SITE
from massgui.files.instrument.model import Instrument
from massgui.files.instrument.reading import default_instrument
from massgui.files.night import NightFolder
from massgui.files.stm.lines import mode_line, numbers_line, star_line
from massgui.files.stm.records import Mode
from massgui.observing.events import Board, Level, Second
from massgui.observing.glimpse import Glimpse
from massgui.observing.recording.log import NightLog
from massgui.observing.recording.tonight import Tonight
from massgui.observing.status import Status
from massgui.observing.wishes import Wishes
from massgui.sky.stars import Star
from massgui.sky.times import stamp


class Journal:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._log = NightLog()
        board.listen(self._log)
        self._mode: Mode | None = None  # None while seconds are not recorded
        self._dimm_alone = False  # the MASS has dropped out of a measurement
        self._star: Star | None = None
        self._changing = threading.RLock()
        self.tonight: Tonight | None = None

    def open(self, time_s: float, wishes: Wishes, status: Status) -> None:
        """Have the night of this moment open."""
        night = wishes.instrument.site.night_of(time_s)
        folder = NightFolder.under(wishes.data_dir, night, status.emulated)
        if self.tonight and self.tonight.folder == folder:
            return
        self.close(time_s)
        with self._changing:
            asked = wishes.instrument
            self.tonight = Tonight(folder, asked, self._board, status.emulated)
            wishes.instrument = self.tonight.instrument
        self.tonight.record_settings(time_s, asked)
        self._log.write_to(folder.log)
        self._board.update(record=folder.record, background=None)
        self._board.notify(f"Recording to {folder.record}")
        if corrected := wishes.instrument.differences(asked):
            text = f"The corrections stored with this night are in use: {', '.join(corrected)}"
            self._board.notify(text, Level.WARNING)
        if not status.emulated and asked.settings(SITE) == default_instrument().settings(SITE):
            text = "The site is the preset's example. Unless it is yours, the airmass is wrong."
            self._board.notify(text, Level.WARNING)

    def close(self, time_s: float) -> None:
        self.pause(time_s)
        with self._changing:
            tonight, self.tonight, self._star = self.tonight, None, None
        if tonight:
            tonight.close()
            self._log.write_to(None)
            self._board.update(record=None)

    def apply(self, instrument: Instrument, wishes: Wishes) -> None:
        """From any thread. Raises InputError, and then nothing has changed."""
        with self._changing:
            if self.tonight:
                self.tonight.restore_with(instrument)
            wishes.instrument = instrument

    def record_settings(self, time_s: float, instrument: Instrument) -> None:
        if self.tonight:
            self.pause(time_s)
            self.tonight.record_settings(time_s, instrument)
            self._board.notify("The unit's new settings hold from now on.")

    def begin(self, time_s: float, mode: Mode, star: Star | None) -> None:
        """Record the seconds that follow under this mode. What went before is synced."""
        if not self.tonight:
            return
        if star and star != self._star:
            self.tonight.recorder.add(star_line(time_s, star))
            self.tonight.end_counts()
        self._mode, self._star, self._dimm_alone = mode, star, False
        self.tonight.recorder.add(mode_line(time_s, mode), sync=True)

    def pause(self, time_s: float, reason: str = "") -> None:
        """Record no seconds until the next `begin`. A reason marks the gap."""
        if self.tonight and self._mode:
            # Other programs, too, end an accumulation at this mode.
            self.tonight.recorder.add(mode_line(time_s, Mode.FLUX), sync=True)
        if self.tonight and reason:
            self.tonight.recorder.add(f"# {stamp(time_s)} gap: {one_line(reason)}\n")
        self._dimm_alone = bool(reason) and (self._dimm_alone or self._mode is Mode.NORMAL)
        self._mode = None

    def restart(self, time_s: float, reason: str) -> None:
        """No accumulation may span a jump of the clock."""
        if (mode := self._mode) is Mode.NORMAL:
            self.pause(time_s, reason)
            self.begin(time_s, mode, self._star)

    def await_results(self, time_s: float) -> None:
        """End the accumulation, and wait until its row is out."""
        self.pause(time_s)
        if self.tonight:
            self.tonight.await_results()

    def record_second(self, second: Second, raw_counts: bool, mirror: bool) -> None:
        # Behind the mirror it is dark, and that would pass for a dark sky.
        if self.tonight and self._mode and not (mirror and self._mode is Mode.BACKGROUND):
            if raw_counts and self._mode is Mode.NORMAL:
                self.tonight.record_counts(second.time_s, second.counts)
            self.tonight.recorder.add(numbers_line("m", second.time_s, second.moments))

    def record_motion(self, glimpse: Glimpse) -> None:
        if self.tonight and (self._mode is Mode.NORMAL or self._dimm_alone):
            self.tonight.recorder.add(numbers_line("d", glimpse.time_s, glimpse.motion))
