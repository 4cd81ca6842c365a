"""The steps of the check, in their order. Only codes of the table are sent."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

from device.errors import LinkError, PortBusyError
from device.link.frames import Signal
from device.link.link import Link
from device.link.ports import Port
from device.mass.check.auxiliary import LIGHTS, WatchedAuxiliary
from device.mass.check.counters import SETTINGS, Counters
from device.mass.check.requests import Mismatch, Requests, Stopped
from device.mass.table import CommandTable
from device.scheduling import THREADS, Scheduler

BAUD_RATES = (115200, 230400, 460800, 921600)
_LONGEST_SERIES_S = 11.0
_QUIET_S = 0.1

Step = tuple[str, Callable[[], str]]


@dataclass(frozen=True)
class StepOutcome:
    """What one step of the check has found."""

    step: str
    passed: bool
    text: str
    keys: tuple[str, ...] = ()  # the table's lines to look at


class UnitCheck:
    """The check of a unit against its command table.

    Call `ask` first and then, if all is well and the user agrees, `try_settings`. The voltage is
    off whenever an outcome is yielded, or the outcome says that it may not be. So the caller may
    stop at any of them.
    """

    def __init__(
        self, open_port: Callable[[int], Port], table: CommandTable, scheduler: Scheduler = THREADS
    ) -> None:
        """Prepare the check. `open_port` opens the port at the baud rate that it is given."""
        self._open_port = open_port
        self._table = table
        self._scheduler = scheduler
        self._link: Link | None = None
        self._stopped = False
        self.passed = True  # so far

    def ask(self) -> Iterator[StepOutcome]:
        """Yield the outcomes of the steps that only ask: port, baud rate, identities, statuses."""
        yield from self._take([("Port", self._port), ("Baud rate", self._baud_rate)])
        if self._stopped:
            return
        auxiliary = self._auxiliary
        steps: list[Step] = [
            ("Auxiliary status", auxiliary.status),
            ("Auxiliary identity", partial(self._identity, auxiliary.requests)),
            ("Temperature", auxiliary.temperature),
            ("Counter of A and B", self._watched(partial(self._counter, self._counters.master))),
            ("Counter of C and D", self._watched(partial(self._counter, self._counters.slave))),
        ]
        yield from self._take(steps)

    def try_settings(self) -> Iterator[StepOutcome]:
        """Yield the outcomes of the steps that set something. `ask` must have passed."""
        if not (self._link and self.passed):
            raise RuntimeError("the modules must have answered as the table says")
        auxiliary = self._auxiliary
        counters = self._counters
        yield from self._take([("High voltage", auxiliary.voltage_off)])
        if not self.passed:  # nothing could cut the voltage, if another code switched it on
            return
        settings = [(_title(x), self._watched(partial(counters.setting, x))) for x in SETTINGS]
        yield from self._take([*settings, ("Clock", self._watched(counters.clock))])
        for name, series in (
            ("Test pattern", counters.test_pattern),
            ("Run and stop", counters.run_and_stop),
        ):
            if self.passed:
                yield from self._take([(name, self._watched(series))])
        yield from self._take((_title(x), partial(auxiliary.light, x)) for x in LIGHTS)

    def close(self) -> None:
        if self._link:
            self._link.close()
        self._link = None

    def _take(self, steps: Iterable[Step]) -> Iterator[StepOutcome]:
        for name, step in steps:
            if self._stopped:
                return
            try:
                outcome = StepOutcome(step=name, passed=True, text=step())
            except Mismatch as error:
                self._stopped = isinstance(error, Stopped)
                outcome = StepOutcome(step=name, passed=False, text=str(error), keys=error.keys)
            except LinkError as error:
                self._stopped = True
                text = f"{error}."
                if isinstance(error, PortBusyError):
                    text += " If that is massgui itself, disconnect it first."
                outcome = StepOutcome(step=name, passed=False, text=text)
            self.passed = self.passed and outcome.passed
            yield outcome

    def _watched(self, step: Callable[[], str]) -> Callable[[], str]:
        """Return the step with a look at the auxiliary status added after it.

        A counter's address may have been miscopied as that of the auxiliary module.
        """

        def watched_step() -> str:
            try:
                return step()
            finally:
                self._auxiliary.look("addresses.counter_ab", "addresses.counter_cd")

        return watched_step

    def _open(self, baud: int) -> Link:
        self.close()
        self._link = link = Link(self._open_port(baud), scheduler=self._scheduler)
        self._auxiliary = WatchedAuxiliary(link, self._table)
        self._counters = Counters(link, self._table)
        return link

    def _port(self) -> str:
        return f"{self._open(self._table.baud).name} is open."

    def _baud_rate(self) -> str:
        rates = list(dict.fromkeys((self._table.baud, *BAUD_RATES)))
        for baud in rates:
            link = self._link if self._link and baud == rates[0] else self._open(baud)
            if not self._a_counter_answers(link):
                continue
            if baud != self._table.baud:
                text = f"The unit answers at {baud} baud, not at {self._table.baud}."
                raise Mismatch(text, "link.baud")
            echo = " The adapter echoes what is sent, which does no harm." if link.echoes else ""
            return f"The unit answers at {baud} baud.{echo}"
        raise Stopped(
            f"No counter answers at {', '.join(map(str, rates))} baud. Check the unit's power, "
            "the port, and that the line's two wires are not exchanged. A trace shows whether "
            "any bytes come.",
            "addresses.counter_ab",
            "addresses.counter_cd",
            "link.baud",
        )

    def _a_counter_answers(self, link: Link) -> bool:
        """Return whether either counter answers at this link's baud rate.

        Only the counters are asked, since the voltage cannot be watched at a wrong rate.
        """
        deadline_s = link.monotonic() + _LONGEST_SERIES_S
        while link.monotonic() < deadline_s and link.receive(_QUIET_S):
            pass  # a program that crashed may have left a series running
        counters = self._counters.master, self._counters.slave
        answers = (counter.send_once("identity") for _ in range(2) for counter in counters)
        return any(answer not in (None, Signal.NAK) for answer in answers)

    def _identity(self, module: Requests) -> str:
        identity = module.identity()
        expected = self._table.identity
        text = f'Module {module.module.address} says that it is "{identity}"'
        if not identity.startswith(expected):
            text += f', which does not begin with "{expected}".'
            raise Mismatch(text, "link.identity", module.key("identity"))
        return f"{text}."

    def _counter(self, counter: Requests) -> str:
        return f"{self._identity(counter)} Its status is {counter.number('status'):08b}."


def _title(name: str) -> str:
    titles = {"threshold_first": "First threshold", "threshold_second": "Second threshold"}
    return titles.get(name, name.replace("_", " ").capitalize())
