"""What goes into the record, in which order, and into which night."""

from device.scheduling import Scheduler
from massgui.errors import describe, one_line
from massgui.files.detector_history import PastTest, append_test
from massgui.files.instrument.reading import default_instrument
from massgui.files.night import NightFolder
from massgui.files.stm.records import Mode, mode_line, numbers_line, settings_lines, star_line
from massgui.models.instrument import Instrument
from massgui.models.keys import HARDWARE, SITE
from massgui.observing.bus import EventBus
from massgui.observing.conditions import Level, Trouble
from massgui.observing.events import BaseTime, DetectorOutcome, DimmSample
from massgui.observing.recording.night_session import NightSession
from massgui.observing.recording.side_files import LatestFile, NightLog
from massgui.observing.recording.worker import Attempt
from massgui.sky.stars import Star
from massgui.sky.times import stamp


class Recorder:
    """Writes what the procedures measure into the right night's files.

    Only the engine's thread calls it, except for `read` and `settings_changed`.
    """

    def __init__(self, bus: EventBus, scheduler: Scheduler) -> None:
        self._bus = bus
        self._scheduler = scheduler
        self._log = NightLog(bus, scheduler)
        self._latest: LatestFile | None = None
        self._night: NightSession | None = None
        self._mode: Mode | None = None  # None while seconds are not recorded
        self._dimm_alone = False  # the MASS has dropped out of a measurement
        self._star: Star | None = None
        # The lines that a rescued end of the record needs before it:
        self._settings_lines = self._star_line = self._background_lines = ""

    def unit_connected(self) -> None:
        path = self._folder().path.with_name("latest.json")
        self._latest = LatestFile(path, self._bus, self._scheduler)

    def unit_disconnected(self) -> None:
        """Close the night, its log and latest.json."""
        self._close_night()
        if self._bus.status.condition(Trouble.VOLTAGE_UNKNOWN):  # also if no night was open
            self._log.write_to(self._folder().log)
        self._log.write_to(None)
        if self._latest:
            self._latest.close()
        self._latest = None

    def close(self) -> None:
        self._log.close()

    def open_night(self) -> None:
        """Have the night of this moment open. Raises InputError."""
        bus = self._bus
        folder = self._folder()
        if self._night and self._night.folder == folder:
            return
        bus.update(activity="Opening the night's folder")
        self._close_night()
        self._log.write_to(None)
        self._night = night = NightSession(folder, bus, self._scheduler)
        self._write_settings(night)
        self._log.write_to(folder.log)
        bus.update(record=folder.record, background=None)
        bus.notify(f"Recording to {folder.record}")
        example_site = default_instrument().settings(SITE)
        if not bus.status.emulated and night.recorded.settings(SITE) == example_site:
            text = "The site is the preset's example. Unless it is yours, the airmass is wrong."
            bus.notify(text, Level.WARNING)

    def read(self, offset: int) -> bytes:
        night = self._night
        return night.record.read(offset) if night else b""

    def settings_changed(self) -> None:
        if night := self._night:
            night.settings_changed()

    def begin(self, mode: Mode, instrument: Instrument) -> None:
        """Record the seconds that follow under this mode. The unit is set to `instrument`."""
        if not (night := self._night):
            return
        if instrument.settings(HARDWARE) != night.recorded.settings(HARDWARE):
            self.pause()
            night.unit_set_to(instrument)
            self._write_settings(night)
            self._bus.notify("The unit's new settings hold from now on.")
        now_s = self._bus.clock.now()
        star = self._bus.status.star
        if star and star != self._star:
            self._star_line = star_line(now_s, star)
            night.add(self._star_line)
            night.end_counts()
        self._mode = mode
        self._star = star
        self._dimm_alone = False
        if mode is Mode.BACKGROUND:
            self._background_lines = self._settings_lines + self._star_line + mode_line(now_s, mode)
        self._write_mode(night, mode)

    def pause(self, reason: str = "") -> None:
        """Record no seconds until the next `begin`. A reason marks the gap."""
        if self._night and self._mode:
            if self._mode is Mode.BACKGROUND:
                self._background_lines += mode_line(self._bus.clock.now(), Mode.FLUX)
            self._write_mode(self._night, Mode.FLUX)  # other programs end an accumulation at it too
        if self._night and reason:
            self._night.add(f"# {stamp(self._bus.clock.now())} gap: {one_line(reason)}\n")
        self._dimm_alone = bool(reason) and (self._dimm_alone or self._mode is Mode.NORMAL)
        self._mode = None

    def restart(self, time_s: float, reason: str) -> None:
        """Begin another accumulation at this time, since none may span a jump of the clock."""
        if self._night and self._mode is Mode.NORMAL:
            self._night.add(mode_line(time_s, Mode.FLUX))
            self._night.add(f"# {stamp(time_s)} gap: {one_line(reason)}\n")
            self._night.add(mode_line(time_s, Mode.NORMAL))

    def await_results(self) -> None:
        """End the accumulation, and wait a few seconds at most until its row is out."""
        self.pause()
        if self._night:
            self._bus.update(activity="Restoring")
            self._night.await_results()

    def add_base_time(self, base_time: BaseTime, mirror: bool) -> bool:
        """Record a base time if a mode is set, and return whether it was."""
        # Behind the mirror it is dark, and that would pass for a dark sky.
        if not (self._night and self._mode) or (mirror and self._mode is Mode.BACKGROUND):
            return False
        line = numbers_line("m", base_time.time_s, base_time.moments)
        self._night.add(line)
        if self._mode is Mode.BACKGROUND:
            self._background_lines += line
        elif self._mode is Mode.NORMAL and self._bus.request.raw_counts:
            self._night.add_counts(base_time.time_s, base_time.counts)
        return True

    def add_motion(self, sample: DimmSample) -> None:
        if self._night and (self._mode is Mode.NORMAL or self._dimm_alone):
            self._night.add(numbers_line("d", sample.time_s, sample.motion))

    def add_test(self, outcome: DetectorOutcome) -> None:
        """Add a detector test to the history that the Health page shows."""
        test = PastTest(
            time_s=self._bus.clock.now(),
            name=outcome.name,
            faults=outcome.faults,
            findings=outcome.findings,
            measured=outcome.measured,
            emulated=self._bus.status.emulated,
        )
        attempt = Attempt(lambda: append_test(self._bus.request.data_dir, test), self._scheduler)
        if not attempt.succeeds():
            cause = describe(attempt.error) if attempt.error else "the disk does not answer"
            self._bus.notify(f"The test is not added to the history: {cause}", Level.WARNING)

    def _folder(self) -> NightFolder:
        request = self._bus.request
        night = request.instrument.site.night_of(self._bus.clock.now())
        return NightFolder.under(request.data_dir, night, self._bus.status.emulated)

    def _close_night(self) -> None:
        self.pause()
        night, self._night = self._night, None
        self._star = None
        self._star_line = ""
        self._background_lines = ""
        if night:
            night.close()
            self._bus.update(record=None)

    def _write_settings(self, night: NightSession) -> None:
        now_s = self._bus.clock.now()
        emulated = self._bus.status.emulated
        self._settings_lines = settings_lines(now_s, night.recorded, emulated)
        night.add(self._settings_lines)

    def _write_mode(self, night: NightSession, mode: Mode) -> None:
        """Write an M line and sync the record, so a power cut costs one accumulation at most."""
        line = mode_line(self._bus.clock.now(), mode)
        night.add(line)
        night.record.sync(self._background_lines + self._settings_lines + self._star_line + line)
