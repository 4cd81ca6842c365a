"""Single requests to a module, and what their answers say about the command table.

The driver repeats a request until it gets the answer that it expects. With an untried table, the
first unexpected answer is what the check reports, and a miscopied code must not be sent again.
"""

from collections.abc import Callable, Container
from dataclasses import dataclass

from device.link.frames import MAX_DATA_BYTES, Packet, Signal
from device.mass.module import ACCEPTED, Module, identity_text

Answer = Signal | Packet | None  # None is silence

_ANSWER_WAIT_S = 0.25
_BUSY_PAUSE_S = 0.05
_LONGEST_BUSY_S = 3.0
_TRIES = 3


class Mismatch(Exception):
    """The unit does not behave as its table says. `keys` are the table's lines to look at."""

    def __init__(self, text: str, *keys: str) -> None:
        super().__init__(text)
        self.keys = keys


class Stopped(Mismatch):
    """A mismatch after which nothing more may be sent."""


@dataclass
class Requests:
    """Requests to one module. `after_each` is told the command and the answer of every try."""

    module: Module
    address_key: str
    after_each: Callable[[str, Answer], None] = lambda command, answer: None

    def key(self, command: str) -> str:
        return f"{self.module.section}.{command}"

    def order(self, command: str, argument: bytes = b"") -> Signal:
        """Send a setting or a switch, and return the signal that accepts it. Raises Mismatch."""
        answer = self._until_heard(command, argument)
        if isinstance(answer, Signal) and answer in ACCEPTED:
            return answer
        raise self._mismatch(command, answer, "ACY or ACK")

    def identity(self) -> str:
        """Ask for the module's identity. Raises Mismatch."""
        return identity_text(self._ask("identity", range(1, MAX_DATA_BYTES + 1), "its identity"))

    def number(self, command: str) -> int:
        """Ask for a byte or a word. Raises Mismatch."""
        return int.from_bytes(self._ask(command, (1, 2), "one or two bytes"), "little")

    def send_once(self, command: str, argument: bytes = b"") -> Answer:
        """Send one request, and return the first answer, whatever it is."""
        link = self.module.link
        link.discard()
        self.module.send(command, argument)
        answer: Answer = None
        deadline_s = link.monotonic() + _ANSWER_WAIT_S
        while answer is None and (left_s := deadline_s - link.monotonic()) > 1e-6:
            frame = link.receive(left_s)
            if isinstance(frame, Signal) or (
                isinstance(frame, Packet) and frame.address == self.module.address
            ):
                answer = frame
        if answer is Signal.ACW:  # a module that was busy may still answer by itself
            late = link.receive(_BUSY_PAUSE_S)
            answer = late if isinstance(late, Signal | Packet) else answer
        self.after_each(command, answer)
        return answer

    def _ask(self, command: str, lengths: Container[int], expected: str) -> bytes:
        answer = self._until_heard(command, b"")
        if isinstance(answer, Packet) and answer.data and len(answer.data) in lengths:
            return answer.data
        raise self._mismatch(command, answer, expected)

    def _until_heard(self, command: str, argument: bytes) -> Answer:
        """Repeat a request only while it seems not to have arrived, or the module is busy."""
        clock = self.module.link.monotonic
        failures = 0
        busy_until_s = clock() + _LONGEST_BUSY_S
        while True:
            answer = self.send_once(command, argument)
            if answer is Signal.ACW and clock() < busy_until_s:
                continue
            failures += 1
            if answer not in (None, Signal.NAK) or failures == _TRIES:
                return answer

    def _mismatch(self, command: str, answer: Answer, expected: str) -> Mismatch:
        key = self.key(command)
        who = f"Module {self.module.address}"
        if answer is None:
            return Mismatch(f"{who} does not answer {key}.", self.address_key, key)
        if answer is Signal.ACN:
            return Mismatch(f"{who} does not know the code of {key}.", key)
        if answer is Signal.ACW:
            return Mismatch(f"{who} stays busy (ACW) at {key}. Switch the unit off and on.", key)
        got = answer.name if isinstance(answer, Signal) else f"{len(answer.body) - 1} bytes"
        return Mismatch(f"{who} answers {key} with {got}, not with {expected}.", key)
