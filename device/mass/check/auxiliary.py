"""The auxiliary module under watch: its status is read after every request to it.

The bit of the high voltage may itself be miscopied. So any bit that comes on unasked counts as
the voltage, and ends the check with a cut.
"""

from contextlib import suppress

from device.errors import LinkError
from device.link.frames import Packet, Signal
from device.link.link import Link
from device.mass.check.requests import Answer, Mismatch, Requests, Stopped
from device.mass.table import CommandTable
from device.mass.voltage import auxiliary_module

LIGHTS = ("field_light", "test_light", "modulation")
UNCONFIRMED = "THE HIGH VOLTAGE MAY BE ON: switch the unit off before you open the dome."
_ADDRESS_KEY = "addresses.auxiliary"
_LIKELY_TEMPERATURES_C = (-80, 60)


class WatchedAuxiliary:
    """The auxiliary module's part of the check.

    Each public method is a step: it returns what it found in words, or raises Mismatch.
    """

    def __init__(self, link: Link, table: CommandTable) -> None:
        self._table = table
        module = auxiliary_module(link, table)
        self.requests = Requests(module=module, address_key=_ADDRESS_KEY, after_each=self._watch)
        self._unwatched = Requests(module=module, address_key=_ADDRESS_KEY, after_each=self._note)
        self._harmless = 0  # the bits that have been on from the start
        self._light = ""  # the one that is being tried
        self._status = 0
        self._may_have_switched = False  # since the status was last read

    def status(self) -> str:
        """Read the status for the first time. It is what later ones are compared with."""
        self._read_status()
        self._harmless = self._status & ~self._mask("high_voltage")
        if not self._is_safe():
            raise self._cut("The status says that the high voltage is on.")
        names = [x.replace("_", " ") for x in self._table.status_bits if self._is_on(x)]
        return f"It is {self._status:08b}. The high voltage is off" + (
            f"; these are on: {', '.join(names)}." if names else "."
        )

    def temperature(self) -> str:
        """Read the temperature, and check that the table's scale makes it a likely one."""
        try:
            steps = self.requests.number("temperature")
        except Stopped:
            raise
        except Mismatch as error:  # a counter at this address has an identity and a status too
            raise Mismatch(str(error), *dict.fromkeys((*error.keys, _ADDRESS_KEY))) from None
        celsius = self._table.value("temperature", "c", steps)
        if not _LIKELY_TEMPERATURES_C[0] <= celsius <= _LIKELY_TEMPERATURES_C[1]:
            raise Mismatch(
                f"The number {steps} would be {celsius:g} °C.",
                "scales.temperature_zero_c",
                "scales.temperature_step_c",
                "auxiliary.temperature",
            )
        return f"It is {celsius:g} °C. Compare that with a thermometer."

    def voltage_off(self) -> str:
        self.requests.order("high_voltage_off")
        return "The unit accepts the order to switch it off."

    def light(self, light: str) -> str:
        """Switch a light on at its lowest level, and off again."""
        self.requests.order(f"set_{light}", bytes([1]))
        self._light = light
        try:
            self._switch(light, "on")
            self._switch(light, "off")
        except Stopped:
            raise
        except Mismatch:
            self._unwatched.send_once(f"{light}_off")
            self.look(f"auxiliary.{light}_off")
            self._harmless |= self._status  # a light that stays on has been reported
            raise
        finally:
            self._light = ""
        return f"It goes on and off, as bit {self._table.status_bits[light]} of the status shows."

    def look(self, *keys: str) -> None:
        """Read the status, and cut if the requests with these keys have switched anything on."""
        self._read_status()
        self._harmless &= self._status
        if self._is_on("high_voltage"):
            raise self._cut(f"After {' or '.join(keys)}, the high voltage came on.", *keys)
        if not self._is_safe():
            bit = self._unasked_bits().bit_length() - 1
            text = f"After {' or '.join(keys)}, bit {bit} of the status came on unasked."
            raise self._cut(text, *keys, f"status_bits.{self._light or 'high_voltage'}")

    def _switch(self, light: str, position: str) -> None:
        self.requests.order(f"{light}_{position}")
        if self._is_on(light) != (position == "on"):
            key = f"auxiliary.{light}_{position}"
            text = f"After {key}, the status does not show the light as {position}."
            raise Mismatch(text, key, f"status_bits.{light}", "auxiliary.status")

    def _note(self, command: str, answer: Answer) -> None:
        if not (answer is Signal.ACN or isinstance(answer, Packet)):
            self._may_have_switched = True

    def _watch(self, command: str, answer: Answer) -> None:
        self._note(command, answer)
        self.look(self.requests.key(command))

    def _read_status(self) -> None:
        try:
            self._status = self._unwatched.number("status")
        except Mismatch as error:
            text = f"{error} Without the status, the check cannot go on."
            if self._may_have_switched:  # the status's own code may be the one that switches on
                with suppress(Mismatch):
                    self._unwatched.order("high_voltage_off")
                text += f" The voltage was told to go off, but nothing confirms it. {UNCONFIRMED}"
            raise Stopped(text, *error.keys) from None
        except LinkError as error:
            if not self._may_have_switched:
                raise
            raise Stopped(f"{error}. {UNCONFIRMED}") from None
        self._may_have_switched = False

    def _cut(self, cause: str, *keys: str) -> Stopped:
        """Try the table's ways to switch off in turn, since each may be the miscopied one."""
        light_off = [f"{self._light}_off"] if self._light else []
        self._light = ""
        for command in ("high_voltage_off", *light_off, "reset", "high_voltage_off"):
            with suppress(Mismatch, LinkError):
                self._unwatched.order(command)
            with suppress(LinkError):
                self._read_status()
                if self._is_safe():
                    return Stopped(f"{cause} It is off again, by auxiliary.{command}.", *keys)
        suspects = "auxiliary.high_voltage_off", "auxiliary.status", "status_bits.high_voltage"
        text = f"{cause} It does not go off. {UNCONFIRMED}"
        return Stopped(text, *dict.fromkeys((*keys, *suspects)))

    def _mask(self, name: str) -> int:
        return 1 << self._table.status_bits[name]

    def _is_on(self, name: str) -> bool:
        return bool(self._status & self._mask(name))

    def _unasked_bits(self) -> int:
        asked = self._mask(self._light) if self._light else 0
        return self._status & ~(self._harmless | asked)

    def _is_safe(self) -> bool:
        return not self._unasked_bits()
