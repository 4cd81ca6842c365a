"""An engine on the emulator, on a fixed date, in virtual time unless a test needs real threads."""

import csv
import math
import threading
from datetime import UTC, datetime

from device.emulator.unit import EmulatedUnit
from device.mass.table import emulator_table
from device.scheduling import THREADS
from massgui.files.instrument.reading import default_instrument
from massgui.observing import commands
from massgui.observing.bus import Mailbox
from massgui.observing.clock import UtcClock
from massgui.observing.conditions import Level
from massgui.observing.demo import emulator_factory, simulated_sky, with_emulated_telescope
from massgui.observing.engine import Engine
from massgui.observing.events import Notice
from massgui.observing.status import ObservingRequest, Status
from tests.massgui.support.virtual_time import VirtualScheduler

NOON = datetime(2026, 1, 15, 8, tzinfo=UTC).timestamp()  # at the preset's site; no Moon that night
MIDNIGHT = NOON + 11.5 * 3600
PATIENCE_S = 240  # of the computer's time, with threads
VIRTUAL_PATIENCE_S = 3600


def quick_instrument(**changes):
    return default_instrument().changed({"settle_s": 2, "background_s": 5} | changes)


class Listener(Mailbox):
    """Unlike a real mailbox, it hands each event on at once, in the sender's own task."""

    def __init__(self, hear):
        self.put = hear


class Rig:
    """`utc_s` is the computer's time at the start, and setting it later steps that clock."""

    def __init__(
        self, data_dir, instrument=None, sky=None, speed=None, utc_s=NOON, dimm=False, threads=False
    ):
        instrument = instrument or quick_instrument()
        self.scheduler = THREADS if threads else VirtualScheduler()
        self.utc_s, started_s = utc_s, self.scheduler.monotonic()
        clock = UtcClock(
            self.scheduler, lambda: self.utc_s + self.scheduler.monotonic() - started_s
        )
        self.engine = Engine(ObservingRequest(instrument, data_dir), clock, self.scheduler)
        self.sky = sky or simulated_sky(instrument)
        self.emulator = EmulatedUnit(emulator_table(), self.sky)
        self.switches = self.emulator.switches
        speed = speed or (math.inf if threads else 20)
        self.factory = emulator_factory(self.emulator, speed, self.scheduler)
        if dimm:
            parts = (self.factory, self.emulator, self.sky, self.engine.bus)
            self.factory = with_emulated_telescope(*parts, camera=True, mount=dimm != "camera")
        self.notices, self.prompts = [], []
        self._changed = threading.Condition()
        self.listen(self._hear)
        self.send = self.engine.send

    @property
    def status(self):
        return self.engine.status

    @property
    def results(self):
        return self.engine.bus.results

    @property
    def clock(self):
        return self.engine.bus.clock

    @property
    def conditions(self):
        return [x.trouble.key for x in self.status.conditions]

    @property
    def mount(self):
        """The emulated mount itself."""
        return self.emulator.star_offset_arcsec.__self__

    def connect(self):
        assert self.run(commands.Connect(self.factory))
        return self

    def close(self):
        self.engine.close()
        if self.scheduler is not THREADS:  # a task that hung on a disk may still have to end
            self.scheduler.run_until(lambda: not self.scheduler.tasks, patience_s=30)

    def run(self, command):
        return self.result(self.send(command))

    def observe(self, duration_s=math.inf, nights=0):
        return self.run(commands.Observe(duration_s, nights))

    def result(self, done):
        if self.scheduler is not THREADS:
            self.wait_until(done.done)
        return done.result(PATIENCE_S)

    def listen(self, hear):
        self.engine.bus.subscribe(listener := Listener(hear))
        return listener

    def when(self, condition, act):
        """Act once, in the sender's own task, at the first status that meets the condition."""

        def hear(event):
            if isinstance(event, Status) and condition(event):
                self.engine.bus.unsubscribe(listener)
                act()

        listener = self.listen(hear)

    def wait_until(self, condition, patience_s=VIRTUAL_PATIENCE_S):
        if self.scheduler is THREADS:
            with self._changed:
                assert self._changed.wait_for(condition, PATIENCE_S)
        else:
            assert self.scheduler.run_until(condition, patience_s), self.status

    def wait(self, seconds):
        """Let virtual time pass."""
        self.scheduler.run_until(lambda: False, seconds)

    def said(self, words, level=Level.INFO):
        return [x for x in self.notices if words in x.text and x.level >= level]

    @property
    def data_dir(self):
        return self.engine.request.data_dir

    @property
    def folder(self):
        (folder,) = self.data_dir.glob("**/20??-??-??")
        return folder

    def table(self):
        """The result table on disk, once the night is closed."""
        self.close()
        with (self.folder / "results.csv").open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def record(self):
        return next(self.folder.glob("*.stm")).read_text(encoding="utf-8")

    def _hear(self, event):
        with self._changed:
            if isinstance(event, Notice):
                self.notices.append(event)
            elif isinstance(event, Status) and event.prompt not in ("", *self.prompts[-1:]):
                self.prompts.append(event.prompt)
            self._changed.notify_all()


def measuring(progress=0.0):
    return lambda status: status.activity == "Measuring" and status.progress > progress
