"""An emulated module: the numbers and switches that its commands set and get."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from device.emulator.telescope import IDENTITY, SCALES
from device.link.frames import Packet, Signal, data_packet

_WORDS = {"exposure", "series_length", *SCALES}


@dataclass
class EmulatedModule:
    """One module of the emulated unit, with the state that its commands change."""

    name: str
    address: int
    codes: Mapping[str, int]
    status_bits: Mapping[str, int] = field(default_factory=dict)
    numbers: dict[str, int] = field(default_factory=dict)
    on: set[str] = field(default_factory=set)  # the names of the switches that are on

    def command_name(self, code: int) -> str | None:
        return next((name for name, known in self.codes.items() if known == code), None)

    def obey(self, command: str, argument: bytes) -> Signal | Packet:
        """Carry out the command of this name, and return the module's answer."""
        verb, _, setting = command.partition("_")
        size = 2 if setting in _WORDS else 1
        if len(argument) != (size if verb == "set" else 0):
            return Signal.NAK
        switch, _, position = command.rpartition("_")
        if verb == "get":
            return self._reply(self.numbers.get(setting, 0).to_bytes(size, "little"))
        if command == "identity":
            return self._reply(f"{IDENTITY} {self.name}".encode())
        if command == "status":
            on = self.on & self.status_bits.keys()
            return self._reply(bytes([sum(1 << self.status_bits[name] for name in on)]))
        if command == "temperature":
            return self._reply(bytes([self.numbers.get("temperature", 0)]))
        if verb == "set":
            self.numbers[setting] = int.from_bytes(argument, "little")
        elif position == "on":
            self.on.add(switch)
        elif position == "off":
            self.on.discard(switch)
        elif verb == "run":
            self.on.add(command)
        elif command == "stop":
            self.on -= {"run", "run_test_pattern"}
        elif command == "reset":
            self.on.clear()
        return Signal.ACY

    @property
    def running(self) -> bool:
        return bool(self.on & {"run", "run_test_pattern"})

    def _reply(self, data: bytes) -> Packet:
        return data_packet(self.address, data)
