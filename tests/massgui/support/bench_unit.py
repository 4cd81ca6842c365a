"""`massgui observe` as a real process, on a pseudo-terminal whose other end the test holds."""

import os
import random
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from device.emulator.port import EmulatedPort
from device.emulator.unit import EmulatedUnit
from device.mass.table import emulator_table
from massgui.observing.demo import simulated_sky
from tests.massgui.support.rig import quick_instrument

SPEED = 15


def end_guardians():
    """A guardian that lingers would write to whichever test gets its pseudo-terminal next."""
    home = f"HOME={os.environ['HOME']}\0".encode()
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            is_guardian = b"device.mass.guardian" in (process / "cmdline").read_bytes()
            if is_guardian and home in (process / "environ").read_bytes():
                os.kill(int(process.name), signal.SIGKILL)


class Line(EmulatedPort):
    """`spoil` says what becomes of the bytes on their way to the host."""

    spoil = staticmethod(lambda data: data)

    written = threading.Condition()

    def write(self, data):
        super().write(data)
        with self.written:
            self.written.notify_all()

    def read(self, wait_s):
        return self.spoil(super().read(wait_s))


class BenchUnit:
    def __init__(self, folder):
        self.folder, self.sent, self.changed = folder, [], threading.Condition()
        self._sky, self._processes = simulated_sky(quick_instrument()), []
        self.unit = EmulatedUnit(emulator_table(), self)
        self.line = Line(self.unit, SPEED)
        timing = "[timing]\nbackground_s = 2\naccumulation_s = 12\n[detectors]\nsettle_s = 0"
        (folder / "quick.toml").write_text(timing)
        self.plug_in()

    def counts(self, view, time_s):
        """As the unit's sky, it notes the mean counts of every series on the star."""
        counts = self._sky.counts(view, time_s)
        with self.changed:
            if view.on_star:
                self.sent.append(tuple(counts.mean(axis=0).round(3)))
            self.changed.notify_all()
        return counts

    def plug_in(self):
        from device.emulator.terminal import PseudoTerminal

        terminal, self._unplugged = PseudoTerminal(self.line), threading.Event()
        (self.folder / "port").unlink(missing_ok=True)
        (self.folder / "port").symlink_to(terminal.path)
        self._thread = threading.Thread(target=terminal.serve, args=(self._unplugged,))
        self._thread.start()

    def unplug(self):
        self._unplugged.set()
        self._thread.join()

    def close(self):
        for process in self._processes:
            process.kill()
            process.communicate()
        end_guardians()
        self.unplug()

    def observe(self, *options, **popen):
        command = [sys.executable, "-m", "massgui", "observe", "--commands", "emulator"]
        command += ["--port", self.folder / "port", "--data-dir", self.folder, *map(str, options)]
        command += ["--instrument", self.folder / "quick.toml"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self._processes.append(subprocess.Popen(command, **pipes, **popen))
        return self._processes[-1]

    def await_series(self, more):
        with self.changed:
            wanted = len(self.sent) + more
            assert self.changed.wait_for(lambda: len(self.sent) >= wanted, 60)

    def await_off(self):
        """Wait until the voltage is off, and return how many seconds that took."""
        begun_s = time.monotonic()
        with self.line.written:
            assert self.line.written.wait_for(lambda: not self.unit.high_voltage, 30)
        return time.monotonic() - begun_s

    @property
    def record(self):
        return next(self.folder.glob("emulated/*/*.stm"))

    def recorded(self):
        """The mean counts of the whole lines on the star."""
        means, on_star = [], False
        for words in map(str.split, self.record.read_text().splitlines()):
            on_star = words[3] == "Normal" if words[0] == "M" else on_star
            if on_star and words[0] == "m" and len(words) == 31:
                means.append(tuple(round(float(x), 3) for x in words[3:7]))
        return means


def kill_again_and_again(bench, run, times):
    """Return the seconds after each kill until the voltage was off."""
    rng, before, off_after_s = random.Random(0), b"", []
    for _ in range(times):
        process, first = bench.observe(), len(bench.sent)
        bench.await_series(rng.randint(2, 16))
        threading.Event().wait(rng.random() / SPEED)  # somewhere within a series
        process.kill()
        process.communicate()
        off_after_s.append(bench.await_off())
        lost = set(bench.sent[first:]) - set(bench.recorded())
        assert len(lost) <= SPEED / 3  # a third of a second by the computer's clock
        assert bench.record.read_bytes().startswith(before)
        before = bench.record.read_bytes()
    assert bench.observe("--duration", 12).wait() == 0
    recorded, ran = bench.recorded(), run("reduce", bench.record)
    assert recorded == [x for x in bench.sent if x in set(recorded)]
    assert ran.status == 0
    assert ran.rows[-1]["flags"] == ""
    assert ran.out == bench.record.with_name("results.csv").read_text()
    assert not bench.unit.high_voltage
    return off_after_s
