"""A robot's commands, turned into the engine's, and the values that `get` asks for.

This module uses no sockets, so it can be tested with plain strings.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from device.errors import DeviceError
from device.mass.unit import Light
from massgui import __version__
from massgui.errors import InputError, describe, one_line
from massgui.files.star_list import parse_star
from massgui.models.row import Row
from massgui.observing import commands
from massgui.observing.conditions import Level, Trouble
from massgui.observing.connection import ConnectionFactory
from massgui.observing.engine import Engine
from massgui.observing.job import Done
from massgui.observing.procedures.scenario import parse_scenario
from massgui.observing.status import LinkState, MountState, Status
from massgui.pipeline.live.restorer import RestoredNight
from massgui.remote.waits import WaitEstimator
from massgui.sky.stars import find_star
from massgui.sky.times import iso

SYNTAX_ERROR = "ERROR STATUS=ERSYN"
_FATAL = "ERROR STATUS=ERFAT"
_SCENARIOS = {"": "N", "background": "B", "scen1": "B", "flux": "F"}
_TESTS = {"dtest": "non_poisson", "etest": "link", "stest": "modulation"}
_LIGHTS: dict[str, Light] = {"illum": "field_light", "light": "test_light"}
_LIGHT_LEVEL = 4  # of 255


@dataclass(frozen=True)
class Answer:
    """The reply to one command."""

    now: tuple[str, ...] = ()  # the lines to send at once
    later: Done | None = None  # when this is done, `RobotProtocol.completion` is the last line


def _reply(line: str) -> Answer:
    return Answer((line,))


class RobotProtocol:
    """Answers a robot's commands, and sends the engine what they ask for.

    One serves all connections, since a run outlives the connection that began it.
    """

    def __init__(self, engine: Engine, factory: Callable[[], ConnectionFactory]) -> None:
        self._engine = engine
        self._factory = factory
        self._waits = WaitEstimator(engine)
        self._refusal = ""  # why the last command was refused, until a task is accepted

    @property
    def state(self) -> str:
        status = self._engine.status
        if self._engine.busy:
            return "BUSY"
        awake = status.link is not LinkState.DISCONNECTED and (status.ready or status.tubes_live)
        return "READY" if awake else "PARKED"

    def handle(self, command: str) -> Answer:
        """Carry out one command, which is given without its id. This never waits."""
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
                case "stop", "", None:
                    return self._finish()
                case "stop", "now", None:
                    return self._interrupt()
                case "run", "scenario", str(formula):
                    return self._run_steps(parse_scenario(formula))
                case "run", mode, None if mode in _SCENARIOS:
                    return self._run_steps(_SCENARIOS[mode])
                case "run", mode, None if mode in _TESTS:
                    test = _TESTS[mode]
                    return self._run(commands.RunDetectorTest(test), self._waits.test_s(test))
                case "set", "object", str(star):
                    return self._set_object(star)
                case "set", what, str(position) if what in ("hv", *_LIGHTS):
                    if position.lower() in ("on", "off"):
                        return self._switch(what, position.lower() == "on")
        except (InputError, ValueError) as error:
            self._refuse(f"Remote command refused: {error}")
        return _reply(SYNTAX_ERROR)

    def completion(self, done: Done) -> str:
        """Return the last line of the reply to a command whose task has ended."""
        return _FATAL if done.exception() else self._status_line()

    def _status_line(self) -> str:
        """Return the reply to `get status`.

        PARKED promises that the voltage is off, so it is not said unless that is sure.
        """
        state = self.state
        if state == "PARKED" and self._engine.status.condition(Trouble.VOLTAGE_UNKNOWN):
            return _FATAL
        return f"OK STATUS={state}"

    def _refuse(self, text: str) -> None:
        self._refusal = text
        self._engine.bus.notify(text, Level.ERROR)

    def _send(self, task: commands.Task) -> Done:
        self._refusal = ""
        return self._engine.send(task)

    def _promise(self, seconds: float, done: Done) -> Answer:
        return Answer((f"OK WAIT={self._waits.promise(seconds)}",), done)

    def _get(self, what: str) -> Answer:
        if what == "status":
            return _reply(self._status_line())
        value = readings(self._engine.status, self._engine.bus.results, self._refusal).get(what)
        return _reply(SYNTAX_ERROR if value is None else f'OK {what.upper()}="{value}"')

    def _init(self) -> Answer:
        if self._engine.busy:
            return _reply("ERROR STATUS=BUSY")
        speed = None
        if self._engine.status.link is LinkState.DISCONNECTED:
            try:
                factory = self._factory()
            except (InputError, DeviceError) as error:
                self._refuse(describe(error))
                return _reply(_FATAL)
            speed = factory.speed
            self._send(commands.Connect(factory))
        return self._promise(self._waits.init_s(speed), self._send(commands.GetReady()))

    def _park(self) -> Answer:
        seconds = self._waits.park_s()
        done = self._send(commands.Stop())
        if self._engine.status.mount is not MountState.NONE:
            done = self._send(commands.Park())
        return self._promise(seconds, done)

    def _finish(self) -> Answer:
        """Answer `stop`, which ends a run after its accumulation.

        After a status of BUSY, SALT's client reads the seconds to wait, and then the end.
        """
        if not self._engine.busy:
            return _reply(self._status_line())
        self._engine.send(commands.Finish())
        wait_s = self._waits.promise(self._waits.finish_s())
        return Answer(("OK STATUS=BUSY", f"OK WAIT={wait_s}"), self._engine.send(commands.Wait()))

    def _interrupt(self) -> Answer:
        if not self._engine.busy:
            return _reply(self._status_line())
        return Answer(later=self._send(commands.Interrupt()))

    def _run_steps(self, steps: str) -> Answer:
        task = commands.RunScenario(steps=steps, leave_on=True, within_s=self._waits.limit_s(steps))
        return self._run(task, self._waits.scenario_s(steps))

    def _run(self, task: commands.Task, seconds: float | None) -> Answer:
        if (state := self.state) != "READY":
            return _reply(f"ERROR STATUS={state}")
        done = self._send(task)
        return Answer(later=done) if seconds is None else self._promise(seconds, done)

    def _set_object(self, text: str) -> Answer:
        stars = self._engine.request.stars
        star = parse_star(text) if len(text.split()) > 4 else find_star(text, stars)
        if self._engine.busy:
            return _reply("ERROR STATUS=BUSY")
        self._engine.send(commands.ChooseStar(star))
        return _reply(self._status_line())

    def _switch(self, what: str, on: bool) -> Answer:
        if not on and self.state == "PARKED":
            return _reply(self._status_line())
        if what in _LIGHTS:
            return self._run(commands.SetLight(_LIGHTS[what], _LIGHT_LEVEL if on else 0), None)
        if not on and self._engine.busy:  # safety does not queue
            return Answer(later=self._send(commands.Stop()))
        return self._run(commands.SwitchVoltage(on), None)


def readings(status: Status, results: RestoredNight, refusal: str) -> dict[str, str]:
    """Return each value by its name. One that cannot be had, or that is flagged, is empty."""
    row = results.rows[-1] if results.rows else None
    good = row if row and not row.flags else None
    temperature_c = status.temperature_c
    values = {
        "ident": f"massgui {__version__} emulated" if status.emulated else f"massgui {__version__}",
        "error": " ".join([refusal, *(x.text for x in status.conditions)]).strip(),
        "flux": _numbers(status.flux_per_ms) if status.tubes_live else "",
        "bkgr": _numbers(status.background.counts_per_ms) if status.background else "",
        "scind": _numbers(good.indices) if good else "",
        "integral": _integrals(good) if good else "",
        "lprofile": _profile(good) if good else "",
        "data": _data(row) if row else "",
        "temperature": _numbers([temperature_c]) if math.isfinite(temperature_c) else "",
        "hv": "ON" if status.tubes_live else status.voltage.name,
        "mirror": _switch(status.mirror),
        "illum": _switch(status.field_light),
        "light": _switch(status.test_light),
    }
    # Clients cut a reply at its quotes and equals signs.
    return {k: one_line(v).replace('"', "'").replace("=", ":") for k, v in values.items()}


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{x:.5g}" for x in values)


def _switch(on: bool) -> str:
    return "ON" if on else "OFF"


def _integrals(row: Row) -> str:
    estimates = (row.seeing_free_arcsec, row.theta0_arcsec, row.tau0_ms)
    return _numbers([*(x.value for x in estimates), row.mean_height_km, row.r2])


def _profile(row: Row) -> str:
    layers = zip(row.heights_km, row.intensities, strict=True)
    return _numbers([len(row.heights_km), *(x for layer in layers for x in layer)])


def _data(row: Row) -> str:
    star = "_".join(row.star.split()) or "-"
    flags = ",".join(row.flags) or "good"
    return f"{iso(row.time_s)} {star} {row.airmass:.4f} {flags} {_integrals(row)} {_profile(row)}"
