"""An engine on the emulator, on a fixed date and as fast as the computer can."""

import csv
import math
import threading
from datetime import UTC, datetime

from device.emulator.unit import EmulatedUnit
from device.mass.table import emulator_table
from massgui.files.instrument.reading import default_instrument
from massgui.observing.clock import UtcClock
from massgui.observing.engine import Engine
from massgui.observing.events import Level, Notice
from massgui.observing.status import Status
from massgui.observing.wiring.connection import emulator_wiring, simulated_sky
from massgui.observing.wiring.demo import with_emulated_telescope
from massgui.observing.wishes import Wishes
from massgui.pipeline.live.restorer import Results

NOON = datetime(2026, 1, 15, 8, tzinfo=UTC).timestamp()  # at the preset's site; no Moon that night
PATIENCE_S = 240


class SetClock(UtcClock):
    def __init__(self, time_s):
        self.time_s = time_s

    def now(self):
        return self.time_s

    def counted(self, seconds):
        self.time_s += seconds

    def jump_s(self):
        return 0.0


def quick_instrument(**changes):
    return default_instrument().changed({"settle_s": 2, "background_s": 5} | changes)


class Rig:
    def __init__(self, data_dir, instrument=None, sky=None, speed=math.inf, utc_s=NOON, dimm=False):
        instrument = instrument or quick_instrument()
        self.sky = sky or simulated_sky(instrument)
        self.emulator = EmulatedUnit(emulator_table(), self.sky)
        self.switches = self.emulator.switches
        self.wiring = emulator_wiring(self.emulator, speed)
        self.wishes = Wishes(instrument, data_dir)
        if dimm:
            parts = (self.wiring, self.emulator, self.sky, self.wishes)
            self.wiring = with_emulated_telescope(*parts, camera=True, mount=dimm != "camera")
        self.engine = Engine(self.wishes, SetClock(utc_s))
        self.notices, self.prompts, self.results = [], [], Results()
        self._changed = threading.Condition()
        self.engine.board.listen(self._hear)

    def connect(self):
        assert self.engine.connect(self.wiring).result(PATIENCE_S)
        return self

    def run(self, procedure, **arguments):
        return self.start(procedure, **arguments).result(PATIENCE_S)

    def start(self, procedure, **arguments):
        return self.engine.run("Observing", lambda station: procedure(station, **arguments))

    def when(self, condition, act):
        """Act once, in the engine's own thread, at the first status that meets the condition."""

        def listener(event):
            if isinstance(event, Status) and condition(event):
                self.engine.board.forget(listener)
                act()

        self.engine.board.listen(listener)

    def wait_until(self, condition):
        with self._changed:
            assert self._changed.wait_for(condition, PATIENCE_S)

    def said(self, words, level=Level.INFO):
        return [x for x in self.notices if words in x.text and x.level >= level]

    @property
    def folder(self):
        (folder,) = self.wishes.data_dir.glob("**/20??-??-??")
        return folder

    def table(self):
        """The result table on disk, once the night is closed."""
        self.engine.close()
        with (self.folder / "results.csv").open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def record(self):
        return next(self.folder.glob("*.stm")).read_text(encoding="utf-8")

    def _hear(self, event):
        with self._changed:
            if isinstance(event, Notice):
                self.notices.append(event)
            elif isinstance(event, Results):
                self.results = event
            elif isinstance(event, Status) and event.prompt not in ("", *self.prompts[-1:]):
                self.prompts.append(event.prompt)
            self._changed.notify_all()


def measuring(progress=0.0):
    return lambda status: status.activity == "Measuring" and status.progress > progress
