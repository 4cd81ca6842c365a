"""Where the bytes come from."""

import errno
import os
from dataclasses import dataclass
from typing import Protocol

import serial
from serial.tools.list_ports import comports

from device.errors import LinkError

READ_WAIT_S = 0.05


class Port(Protocol):
    name: str

    def read(self) -> bytes:
        """What has arrived, after waiting up to READ_WAIT_S for anything. Raises LinkError."""

    def write(self, data: bytes) -> None:
        """Raises LinkError."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class PortInfo:
    name: str
    description: str
    serial_number: str  # of a USB adapter; empty for any other port


def list_ports() -> list[PortInfo]:
    return [PortInfo(x.device, x.description, x.serial_number or "") for x in sorted(comports())]


def serial_number_of(name: str) -> str:
    path = os.path.realpath(name)
    return next((port.serial_number for port in list_ports() if port.name in (name, path)), "")


def current_name(name: str, serial_number: str) -> str:
    """An adapter that is plugged in again may get another name, and another take its own."""
    if not serial_number:
        return name
    names = [port.name for port in list_ports() if port.serial_number == serial_number]
    if not names:
        raise LinkError(f"{name}: the adapter {serial_number} is not there; plug it in")
    return name if name in names or len(names) > 1 else names[0]


_REMEDIES = {
    errno.ENOENT: "there is no such port; check the cable and the port's name",
    errno.EACCES: "permission denied; on Linux, add yourself to the group dialout",
    errno.EBUSY: "the port is busy; close the other program that uses it",
    errno.EAGAIN: "the port is busy; close the other program that uses it",
}


class SerialPort:
    """8 bits, no parity, and no other program on the port.

    pyserial reports a lost port as SerialException, OSError or termios.error, which have no
    common base, so any exception from it counts as one.
    """

    def __init__(self, name: str, baud: int) -> None:
        self.name = name
        try:
            self._serial = serial.Serial(
                name, baud, timeout=READ_WAIT_S, write_timeout=1.0, exclusive=True
            )
        except Exception as error:
            unknown = f"cannot be opened ({error}); check that it is a free serial port"
            remedy = _REMEDIES.get(getattr(error, "errno", None) or 0, unknown)
            raise LinkError(f"{name}: {remedy}") from error

    def read(self) -> bytes:
        try:
            return self._serial.read(self._serial.in_waiting or 1)
        except Exception as error:
            raise self._lost() from error

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except Exception as error:
            raise self._lost() from error

    def close(self) -> None:
        self._serial.close()

    def _lost(self) -> LinkError:
        return LinkError(f"{self.name}: the port has gone; check the cable and the adapter")
