"""A robot's commands, turned into the engine's. No sockets here."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from device.errors import DeviceError
from massgui.errors import InputError, describe
from massgui.files.star_list import parse_star
from massgui.observing.detector_tests import DETECTOR_TESTS
from massgui.observing.engine import Done, Engine, Procedure
from massgui.observing.events import Event, Level
from massgui.observing.hardware import counting
from massgui.observing.procedures.scenario import longest_s, parse_scenario, run_scenario
from massgui.observing.procedures.steering import LONGEST_ACQUISITION_S, LONGEST_MOVE_S, park
from massgui.observing.station import Station
from massgui.observing.status import LinkState, MountState, Status
from massgui.observing.wiring.connection import Wiring
from massgui.remote.readings import Readings
from massgui.sky.catalogue import find_star

SYNTAX_ERROR = "ERROR STATUS=ERSYN"
_FATAL = "ERROR STATUS=ERFAT"
_SCENARIOS = {"": "N", "background": "B", "scen1": "B", "flux": "F"}
_TESTS = {"dtest": "non_poisson", "etest": "link", "stest": "modulation"}
_LIGHT_LEVEL = 4  # of 255
_PARK_S = 20


@dataclass(frozen=True)
class Answer:
    now: str = ""  # the reply to send at once, if any
    later: Done | None = None  # when this is done, `Robot.completion` is the reply


class Robot:
    """One for all connections: a run outlives the connection that began it."""

    def __init__(self, engine: Engine, wiring: Callable[[], Wiring]) -> None:
        self._engine, self._wiring = engine, wiring
        self._readings = Readings()
        self._awake = False  # between init and park
        engine.board.listen(self._hear)

    def close(self) -> None:
        self._engine.board.forget(self._hear)

    @property
    def state(self) -> str:
        status = self._engine.status
        if self._engine.busy:
            return "BUSY"
        awake = status.link is not LinkState.DISCONNECTED and (self._awake or status.tubes_live)
        return "READY" if awake else "PARKED"

    def obey(self, command: str) -> Answer:
        words, equals, value = command.partition("=")
        verb, _, name = " ".join(words.lower().split()).partition(" ")
        try:
            match verb, name, value.strip().strip('"') if equals else None:
                case "get", what, None:
                    return self._get(what)
                case "init", "", None:
                    return self._init()
                case "park", "", None:
                    return self._park()
                case "stop", "" | "now" as when, None:
                    return self._stop(now=bool(when))
                case "run", "scenario", str(formula):
                    return self._run_steps(parse_scenario(formula))
                case "run", mode, None if mode in _SCENARIOS:
                    return self._run_steps(_SCENARIOS[mode])
                case "run", mode, None if mode in _TESTS:
                    test = DETECTOR_TESTS[_TESTS[mode]]
                    return self._run(test.name, test, self._wait_s("") + 1.5 * test.counting_s)
                case "set", "object", str(star):
                    return self._set_object(star)
                case "set", "hv" | "illum" | "light" as what, str(to) if to.lower() in (
                    "on",
                    "off",
                ):
                    return self._switch(what, to.lower() == "on")
        except (InputError, ValueError) as error:
            self._engine.board.notify(f"Remote command refused: {error}", Level.ERROR)
        return Answer(SYNTAX_ERROR)

    def completion(self, done: Done) -> str:
        return _FATAL if done.done() and done.exception() else f"OK STATUS={self.state}"

    def _hear(self, event: Event) -> None:
        self._readings(event)
        if isinstance(event, Status) and event.task in ("Stopping", "Disconnecting"):
            self._awake = False  # the observer's Stop parks the unit too

    def _get(self, what: str) -> Answer:
        if what == "status":
            return Answer(f"OK STATUS={self.state}")
        value = self._readings.values(self._engine.status).get(what)
        return Answer(SYNTAX_ERROR if value is None else f'OK {what.upper()}="{value}"')

    def _init(self) -> Answer:
        if self._engine.busy:
            return Answer("ERROR STATUS=BUSY")
        try:
            wiring = self._wiring() if self._engine.status.link is LinkState.DISCONNECTED else None
        except (InputError, DeviceError) as error:
            self._engine.board.notify(describe(error), Level.ERROR)
            return Answer(_FATAL)

        def wake(station: Station) -> None:
            if wiring:
                station.connect(wiring)
            station.prepare(record=False)
            self._awake = True

        return Answer(f"OK WAIT={self._wait_s('') + 15}", self._engine.run("Remote: init", wake))

    def _park(self) -> Answer:
        self._awake, done = False, self._engine.stop()
        if self._engine.status.mount is MountState.NONE:
            return Answer(f"OK WAIT={_PARK_S}", done)
        return Answer(f"OK WAIT={_PARK_S + LONGEST_MOVE_S:.0f}", self._engine.run("Parking", park))

    def _stop(self, now: bool) -> Answer:
        if not now or not self._engine.busy:
            self._engine.wishes.finish = self._engine.busy
            return Answer(f"OK STATUS={self.state}")
        self._engine.interrupt()
        return Answer(later=self._engine.run("Remote: stop", lambda _: None))

    def _wait_s(self, steps: str) -> int:
        steered = steps and self._engine.status.mount is not MountState.NONE
        finding_s = LONGEST_ACQUISITION_S * (1 + steps.count("B")) if steered else 0
        return math.ceil(longest_s(steps, self._engine.wishes.instrument) + finding_s)

    def _run_steps(self, steps: str) -> Answer:
        wait_s = self._wait_s(steps)
        return self._run("Remote: run", partial(run_scenario, steps=steps, within_s=wait_s), wait_s)

    def _run(self, task: str, procedure: Procedure, wait_s: float | None) -> Answer:
        if (state := self.state) != "READY":
            return Answer(f"ERROR STATUS={state}")
        self._awake = True
        promise = "" if wait_s is None else f"OK WAIT={math.ceil(wait_s)}"
        return Answer(promise, self._engine.run(task, procedure))

    def _set_object(self, text: str) -> Answer:
        wishes = self._engine.wishes
        star = parse_star(text) if len(text.split()) > 4 else find_star(text, wishes.stars)
        if self._engine.busy:
            return Answer("ERROR STATUS=BUSY")
        wishes.star = star
        return Answer(f"OK STATUS={self.state}")

    def _switch(self, what: str, on: bool) -> Answer:
        if not on and self.state == "PARKED":
            return Answer("OK STATUS=PARKED")
        if what == "hv" and not on and self._engine.busy:  # safety does not queue
            return Answer(later=self._engine.stop())
        return self._run(f"Remote: {what}", partial(_switch, what, on), None)


def _switch(what: str, on: bool, station: Station) -> None:
    hardware, instrument = station.hardware, station.instrument
    if what != "hv":
        hardware.unit.set_light(
            "field_light" if what == "illum" else "test_light", _LIGHT_LEVEL * on
        )
        hardware.poll()
    elif on:
        hardware.configure(counting(instrument))
        station.switch_on(instrument.high_voltage_v, instrument.settle_s)
    else:
        station.rest()
