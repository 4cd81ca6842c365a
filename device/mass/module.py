"""Requests to one module on the bus, repeated until they are answered."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

from device.errors import DeviceError, LinkError
from device.link.frames import Packet, Signal, request
from device.link.link import Link

_ANSWER_WAIT_S = 0.25  # a USB adapter may hold bytes for 16 ms, and a busy computer for longer
_TRIES = 6


@dataclass(frozen=True)
class Module:
    link: Link
    name: str
    address: int
    codes: Mapping[str, int]

    def send(self, command: str, argument: bytes = b"") -> None:
        """Send once, and leave the answer to the caller."""
        self.link.send(request(self.address, self.codes[command], argument))

    def order(self, command: str, argument: bytes = b"") -> None:
        """A `set` or a switch, which is answered with ACY."""
        self._exchange(command, argument, wants_data=False)

    def ask(self, command: str) -> bytes:
        """A `get`, which is answered with data."""
        return self._exchange(command, b"", wants_data=True)

    def ask_number(self, command: str) -> int:
        data = self.ask(command)
        if not 1 <= len(data) <= 2:
            raise DeviceError(f"{self} answered {command} with {len(data)} bytes; check the table")
        return int.from_bytes(data, "little")

    def __str__(self) -> str:
        return f"{self.link.name}: module {self.address} ({self.name})"

    def _exchange(self, command: str, argument: bytes, wants_data: bool) -> bytes:
        for _ in range(_TRIES):
            while self.link.receive(0) is not None:
                pass  # what came before the request cannot be its answer
            self.send(command, argument)
            deadline = time.monotonic() + _ANSWER_WAIT_S
            while (left := deadline - time.monotonic()) > 0:
                frame = self.link.receive(left)
                if frame is Signal.ACN:
                    raise DeviceError(f"{self} does not know {command}; check the command table")
                if frame is Signal.ACY and not wants_data:
                    return b""
                ours = isinstance(frame, Packet) and frame.address == self.address
                if wants_data and ours and isinstance(frame, Packet) and frame.data is not None:
                    return frame.data
        raise LinkError(
            f"{self} does not answer; check the unit's power, the cable, "
            "and the baud rate and addresses in the command table"
        )
