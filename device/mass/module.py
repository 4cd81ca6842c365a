"""Requests to one module on the bus, repeated until they are answered."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

from device.errors import DeviceError, LinkError
from device.link.frames import MAX_DATA_BYTES, Frame, Packet, Signal, request
from device.link.link import Link

_ANSWER_WAIT_S = 0.25  # a USB adapter may hold bytes for 16 ms, and a busy computer for longer
_BUSY_PAUSE_S = 0.02
_TRIES = 6
_URGENT_TRIES = 10
_URGENT_WAIT_S = 0.025
_LONGEST_BUSY_S = 3.0
ACCEPTED = (Signal.ACY, Signal.ACK)  # which of the two a real module sends is not known
_ANY_LENGTH = range(MAX_DATA_BYTES + 1)
_NUMBER_LENGTHS = (1, 2)


@dataclass(frozen=True)
class Module:
    """One module on the bus. Its commands go by their names in the command table."""

    link: Link
    name: str
    address: int
    codes: Mapping[str, int]
    section: str  # of the command table, where `codes` come from

    def send(self, command: str, argument: bytes = b"") -> None:
        """Send once, and leave the answer to the caller."""
        self.link.send(request(self.address, self.codes[command], argument))

    def order(self, command: str, argument: bytes = b"") -> None:
        """Send a setting or a switch until the module accepts it. Raises DeviceError."""
        self._exchange(command, argument, lengths=None)

    def order_at_once(self, command: str) -> None:
        """Send a switch that cannot wait for the running series to end.

        It may collide with the counts, so it is repeated quickly at first, without waiting for as
        long as a slow adapter may take.
        """
        for _ in range(_URGENT_TRIES):
            self.send(command)
            if self._await_answer(None, _URGENT_WAIT_S) in ACCEPTED:
                return
        self.order(command)

    def ask(self, command: str) -> bytes:
        """Send a request that the module answers with data, and return those bytes."""
        return self._exchange(command, b"", _ANY_LENGTH)

    def ask_number(self, command: str) -> int:
        """Send a request that the module answers with a byte or a word, and return its value."""
        return int.from_bytes(self._exchange(command, b"", _NUMBER_LENGTHS), "little")

    def __str__(self) -> str:
        return f"{self.link.name}: module {self.address} ({self.name})"

    def _exchange(self, command: str, argument: bytes, lengths: Container[int] | None) -> bytes:
        """Repeat a request until it gets the expected answer, and return that answer's data.

        `lengths` are the numbers of bytes that the answer may have, or None if a signal is
        expected.
        """
        key = f"{self.section}.{command}"
        busy_until_s = self.link.monotonic() + _LONGEST_BUSY_S
        failures = 0
        oddity = ""
        while failures < _TRIES:
            self.link.discard()  # what came before the request cannot be its answer
            self.send(command, argument)
            answer = self._await_answer(lengths, _ANSWER_WAIT_S)
            if answer is Signal.ACN:
                raise DeviceError(f"{self} does not know {key}; check it in the command table")
            if _fits(answer, lengths):
                return answer.body[1:] if isinstance(answer, Packet) else b""
            if answer is not Signal.ACW:
                failures += 1
                oddity = _describe(answer)
            elif self.link.monotonic() > busy_until_s:
                raise LinkError(
                    f"{self} stays busy (ACW) when it is sent {key}; switch the unit off and on"
                )
        if oddity:
            raise DeviceError(f"{self} answers {key} with {oddity}; check it in the command table")
        raise LinkError(
            f"{self} does not answer; check the unit's power, the cable, "
            "and the baud rate and addresses in the command table"
        )

    def _await_answer(self, lengths: Container[int] | None, wait_s: float) -> Frame | None:
        """Return the expected answer or, if it does not come in time, the last other one."""
        deadline_s = self.link.monotonic() + wait_s
        answer: Frame | None = None
        while (left_s := deadline_s - self.link.monotonic()) > 1e-6:
            frame = self.link.receive(left_s)
            if not (isinstance(frame, Signal) or self._is_own_data(frame)):
                continue
            answer = frame
            if frame is Signal.ACN or _fits(frame, lengths):
                break
            if frame is Signal.ACW:
                deadline_s = self.link.monotonic() + _BUSY_PAUSE_S
        return answer

    def _is_own_data(self, frame: Frame | None) -> bool:
        return (
            isinstance(frame, Packet) and frame.address == self.address and frame.data is not None
        )


def identity_text(identity: bytes) -> str:
    """Return a module's identity as text or, if it is none, in hexadecimal."""
    text = identity.rstrip(b"\0").decode("latin-1")
    return text if text.isascii() and text.isprintable() else identity.hex(" ")


def _fits(answer: Frame | None, lengths: Container[int] | None) -> bool:
    if lengths is None:
        return answer in ACCEPTED
    return isinstance(answer, Packet) and len(answer.body) - 1 in lengths


def _describe(answer: Frame | None) -> str:
    """Return an unexpected answer in words, or an empty text for silence."""
    if isinstance(answer, Packet):
        return f"{len(answer.body) - 1} bytes"
    return answer.name if isinstance(answer, Signal) else ""
