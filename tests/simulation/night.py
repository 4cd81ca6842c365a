"""One seeded run: random settings, random commands from all front ends, and random faults."""

import math
import random
from dataclasses import replace
from functools import partial

from device.errors import DeviceError
from device.mass.table import emulator_table
from massgui.errors import InputError
from massgui.files.instrument.reading import default_instrument
from massgui.observing import commands
from massgui.observing.connection import ConnectionFactory
from massgui.observing.demo import with_emulated_telescope
from massgui.observing.engine import Engine
from massgui.observing.events import Notice
from massgui.observing.status import LinkState, ObservingRequest
from massgui.remote.protocol import RobotProtocol
from massgui.sky.stars import bright_stars
from tests.massgui.support.disk import BROKEN, FULL, HUNG, FaultyDisk
from tests.massgui.support.rig import Listener
from tests.massgui.support.virtual_time import VirtualScheduler
from tests.simulation.judge import LINK_SOUND_AFTER_S, Judge
from tests.simulation.random_settings import patch_at_random, random_instrument, random_start_s
from tests.simulation.world import BookkeepingUnit, NoisyPort, WarpedClock

_HABITS = ("echo", "ack", "shared_numbering", "busy", "backlash", "short_pulses", "no_unpark")
_LINK_FAULTS = ("cable_pulled", "silent_module", "garbled")
_FAULTS = (
    *_LINK_FAULTS,
    *("too_much_light", "too_much_light", "cloud", "mirror", "mount_unplugged", "camera_unplugged"),
    *(FULL, BROKEN, HUNG, "fast sky", "fast sky", "clock step", "voltage drops"),
)
_ROBOT_ON = ("init", "run", "run background", "run flux", "run scenario=B+50*N", "set hv=on")
_ROBOT_OFF = ("park", "set hv=off")
_ROBOT_OTHER = ("stop", "stop now", "get status", "set light=on", "set illum=off", "run etest")
_ENDS_WITHIN_S = 40.0  # a command that ends things, even on a hung disk


class SimulatedNight:
    def __init__(self, seed, folder, monkeypatch):
        self.rng = rng = random.Random(seed)
        self.scheduler, self.data_dir, self.story = VirtualScheduler(seed), folder / "data", []
        self.instrument, self.dome_closed = random_instrument(rng), False
        self.voltage_is_wanted = False
        self._faults, self._link_damaged_s, self._commands, self._run = set(), -math.inf, [], None
        self._bugs, self._by_hand = [], False
        patch_at_random(rng, monkeypatch)
        self.disk = FaultyDisk(self.data_dir, self.scheduler, monkeypatch)
        self.clock = WarpedClock(
            self.scheduler, start_s := random_start_s(rng, self.instrument.site)
        )
        self.unit = BookkeepingUnit(seed, self._is_measuring, self.link_is_sound)
        self.switches = self.unit.switches
        for habit in (*_HABITS, "slow_camera"):
            setattr(self.switches, habit, rng.random() < 0.25)
        request = ObservingRequest(self.instrument, self.data_dir, raw_counts=rng.random() < 0.1)
        self.engine = Engine(request, self.clock, self.scheduler)
        self.engine.bus.subscribe(Listener(self._hear))
        self.factory = self._random_factory()
        self.robot, self.judge = RobotProtocol(self.engine, lambda: self.factory), Judge(self)
        self.scheduler.after_each_turn = self.judge.look
        self._tell(
            f"starts at {start_s:.0f} with {self.instrument.differences(default_instrument())}"
        )

    @property
    def sky_time_s(self):
        return self.engine.bus.clock.now()

    @property
    def mount(self):
        mount = getattr(self.unit.star_offset_arcsec, "__self__", None)
        return mount if self.has_mount else None

    def link_is_sound(self):
        if self._faults.intersection(_LINK_FAULTS):
            self._link_damaged_s = self.scheduler.time_s
        return self.scheduler.time_s >= self._link_damaged_s + LINK_SOUND_AFTER_S

    def play(self):
        rng = self.rng
        self._send(commands.Connect(self.factory))
        self._observe()
        for _ in range(rng.randint(3, 14)):
            self._pause()
            rng.choice([self._fault, self._fault, self._mend, self._window, self._robot])()
        if rng.random() < 0.75:
            self._see_it_recover()
        self._end()

    # What happens

    def _pause(self):
        self._wait(self.rng.choice([0.0, 0.02, 0.5, 3, 8, 20]) * self.rng.uniform(0.2, 2))

    def _fault(self):
        rng, fault = self.rng, self.rng.choice(_FAULTS)
        self._tell(f"fault: {fault}")
        if fault == "clock step":
            self.clock.step(rng.choice([-1, 1]) * rng.choice([3, 600, 3600, 40000]))
        elif fault == "voltage drops":
            self.unit.lose_voltage()
        else:
            self._faults.add(fault)
            if fault == "fast sky":
                self.clock.wind_on(rng.choice([60, 600, 5000]))
            elif fault in (FULL, BROKEN, HUNG):
                self.disk.mend()
                self.disk.fault = fault
            elif fault != "garbled":
                setattr(self.switches, fault, True)
        self.link_is_sound()

    def _mend(self, fault=None):
        if not self._faults:
            return
        fault = fault or self.rng.choice(sorted(self._faults))
        self._tell(f"mended: {fault}")
        self.link_is_sound()
        self._faults.remove(fault)
        if fault == "fast sky":
            self.clock.wind_on(1)
        elif fault in (FULL, BROKEN, HUNG):
            self.disk.mend()
        elif fault != "garbled":
            setattr(self.switches, fault, False)

    def _observe(self):
        nights = self.rng.choice([0, 1, 2, math.inf, math.inf, math.inf])
        self._run = self._send(commands.Observe(nights=nights))

    def _window(self):
        """The window's commands, which include the terminal's."""
        rng = self.rng
        choices = [
            commands.Stop(),
            commands.Stop(),
            commands.Finish(),
            commands.Acquire(),
            commands.TakeBackground(),
            commands.Park(),
            commands.Disconnect(),
            commands.Connect(self.factory),
            commands.Observe(duration_s=rng.uniform(1, 30)),
            commands.RunScenario(rng.choice(["N", "BNF", "BNNNB"])),
            commands.RunDetectorTest(rng.choice(["dark", "characteristic", "modulation", "link"])),
            commands.ChooseStar(rng.choice([None, *bright_stars()])),
            commands.SetDomeClosed(rng.random() < 0.5),
            commands.MoveByHand(rng.random() < 0.3),
            commands.Nudge(rng.uniform(-90, 90), rng.uniform(-90, 90)),
            "apply",
            "apply",
            "observe",
        ]
        command = rng.choice(choices)
        if command == "observe":
            return self._observe()
        if command == "apply":
            fresh = random_instrument(rng).differences(self.instrument)
            keep = ("latitude_deg", "longitude_deg") if rng.random() < 0.9 else ()
            changes = {name: value for name, value in fresh.items() if name not in keep}
            command = commands.Apply(self.instrument.changed(changes))
        return self._send(command)

    def _robot(self):
        star = f"set object={self.rng.choice(bright_stars()).hr}"
        line = self.rng.choice([*_ROBOT_ON, *_ROBOT_OFF, *_ROBOT_OTHER, star])
        answer = self.robot.handle(line)
        self._tell(f"robot: {line} -> {answer.now}")
        for reply in answer.now:
            self._check_reply(reply)
        if answer.later:
            answer.later.add_done_callback(lambda x: self._check_reply(self.robot.completion(x)))
            ends = line in (*_ROBOT_OFF, "stop now")
            self._commands.append((line, answer.later, self.scheduler.time_s, ends))
            if line in _ROBOT_ON or line in _ROBOT_OFF:
                self.voltage_is_wanted = line in _ROBOT_ON

    def _send(self, command):
        self._tell(f"command: {_words(command, self.instrument)}")
        done = self.engine.send(command)
        ends = isinstance(command, commands.Stop | commands.Disconnect | commands.Connect)
        match command:
            case commands.Apply(instrument):
                self.instrument = instrument
            case commands.SetDomeClosed(closed):
                self.dome_closed = closed
            case commands.MoveByHand(by_hand):
                self._by_hand = by_hand
            case commands.Task():
                self._commands.append((command.label, done, self.scheduler.time_s, ends))
                if not (isinstance(command, commands.Park) or done.done()):
                    self.voltage_is_wanted = not ends
                done.add_done_callback(partial(self._on_done, command))
        return done

    def _on_done(self, command, done):
        if isinstance(command, commands.Stop) and not done.exception():
            assert not self.unit.high_voltage, "Stop has succeeded, and the voltage is on"
        switches_off = commands.Observe | commands.RunScenario | commands.RunDetectorTest
        is_latest = self._commands[-1][1] is done
        if isinstance(command, switches_off) and is_latest and (done.exception() or done.result()):
            self.voltage_is_wanted = False

    # How it must end

    def _see_it_recover(self):
        """A minute after the last fault, its condition is gone and observing has resumed."""
        if not self._run or self._run.done():
            self._send(commands.Stop())
            if self.engine.status.link is LinkState.DISCONNECTED:
                self._send(commands.Connect(self.factory))
            self._observe()
            self._wait(self.rng.uniform(0, 20))
        self._fault()
        self._wait(self.rng.uniform(0.1, 15))
        for fault in sorted(self._faults):
            self._mend(fault)
        self._wait(1.0)
        counted_s = self.unit.counted_live_s

        def recovered():
            return not self.judge.stale_conditions() and (
                self.unit.counted_live_s > counted_s or self.judge.has_excuse()
            )

        assert self.scheduler.run_until(recovered, 59.0), (
            f"a minute later, {self.judge.stale_conditions() or 'nothing is counted'}"
        )
        measured, instrument = len(self.unit.whole_seconds), self.instrument
        patience_s = 2 * instrument.settle_s + instrument.background_s + 60 * instrument.base_time_s
        if patience_s < 60 * instrument.exposure_ms and not (
            self._by_hand or self.judge.has_excuse()
        ):
            self.scheduler.run_until(
                lambda: len(self.unit.whole_seconds) > measured or self.judge.has_excuse(),
                patience_s + 100,
            )
            assert len(self.unit.whole_seconds) > measured or self.judge.has_excuse(), (
                "nothing is measured"
            )

    def _end(self):
        if self.rng.random() < 0.6:
            for fault in sorted(self._faults):
                self._mend(fault)
        self._tell("closing")
        self.voltage_is_wanted, begun_s = False, self.scheduler.time_s
        connected = self.engine.status.link in (LinkState.CONNECTED, LinkState.LOST)
        self.engine.close()
        assert self.scheduler.time_s - begun_s < 2 * _ENDS_WITHIN_S, "closing takes too long"
        if connected and self.mount and not self.switches.mount_unplugged:
            assert not self.mount.state.tracking, "the mount is left tracking"
        self.disk.mend()
        assert self.scheduler.run_until(lambda: not self.scheduler.tasks, 60), "a task lives on"
        for name, done, _, _ in self._commands:
            assert done.done(), f"{name} never ends"
            assert isinstance(done.exception(), DeviceError | InputError | None), done.exception()
        assert not self._bugs, self._bugs[0]
        self.judge.check_record()

    def _wait(self, seconds):
        self.judge.look()
        self.scheduler.run_until(lambda: False, seconds)
        self.judge.look()
        for name, done, sent_s, ends in self._commands:
            late = ends and self.scheduler.time_s > sent_s + 3 * _ENDS_WITHIN_S
            assert done.done() or not late, f"{name} does not end"

    def _check_reply(self, reply):
        if reply == "OK STATUS=PARKED" and self.unit.high_voltage:
            self._bugs.append("the robot is told PARKED, and the voltage is on")

    def _hear(self, event):
        if isinstance(event, Notice):
            self._tell(f"    {event.level.name} {event.text}")
            if event.traceback:
                self._bugs.append(event.traceback)

    def _tell(self, text):
        self.story.append(f"{self.scheduler.time_s:8.2f} {text}")

    def _is_measuring(self):
        return self.engine.status.activity == "Measuring"

    # How it is set up

    def _random_factory(self):
        def open_port():
            return NoisyPort(self.unit, self.scheduler, self.rng, lambda: "garbled" in self._faults)

        factory = ConnectionFactory(open_port, emulator_table(), switches=self.switches)
        self.has_mount, camera = self.rng.random() < 0.45, self.rng.random() < 0.12
        return with_emulated_telescope(
            factory, self.unit, self.unit.sky, self.engine.bus, camera, self.has_mount
        )


def _words(command, instrument):
    if isinstance(command, commands.Apply):
        return f"Apply({command.instrument.differences(instrument)})"
    return repr(
        replace(command, factory=None) if isinstance(command, commands.Connect) else command
    )
