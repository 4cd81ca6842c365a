"""Serial ports: listing them, opening one for massgui alone, and naming what went wrong."""

import errno
import os
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import serial
from serial.tools.list_ports import comports

from device.errors import LinkError, PortBusyError

_READ_WAIT_S = 0.02


class Port(Protocol):
    """A source and sink of bytes: a serial port, or the emulator."""

    name: str

    def read(self, wait_s: float) -> bytes:
        """Return the bytes that have arrived, after waiting about `wait_s` at most for any.

        Raises LinkError if the port has gone.
        """

    def write(self, data: bytes) -> None:
        """Send these bytes. Raises LinkError if the port has gone."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class PortInfo:
    """One of this computer's serial ports."""

    name: str
    description: str
    serial_number: str  # of a USB adapter; empty for any other port


def list_ports() -> list[PortInfo]:
    return [
        PortInfo(name=x.device, description=x.description, serial_number=x.serial_number or "")
        for x in sorted(comports())
    ]


def serial_number_of(name: str) -> str:
    path = os.path.realpath(name)
    return next((port.serial_number for port in list_ports() if port.name in (name, path)), "")


def current_name(name: str, serial_number: str) -> str:
    """Return the name that the adapter with this serial number has now. Raises LinkError.

    An adapter that is plugged in again may get another name, and another may take its old one.
    Without a serial number, `name` is returned as it is.
    """
    if not serial_number:
        return name
    names = [port.name for port in list_ports() if port.serial_number == serial_number]
    if not names:
        raise LinkError(f"{name}: the adapter {serial_number} is not there; plug it in")
    return name if name in names or len(names) > 1 else names[0]


_REMEDIES = {
    errno.ENOENT: "there is no such port; check the cable and the port's name",
    errno.EACCES: "permission denied; on Linux, add yourself to the group dialout",
}


class SerialPort:
    """A serial port with 8 bits and no parity, which no other program may open meanwhile.

    pyserial reports a lost port as SerialException, OSError or termios.error, which have no common
    base, so any exception from it counts as one.
    """

    def __init__(self, name: str, baud: int) -> None:
        self.name = name
        try:
            self._serial = serial.Serial(
                name, baud, timeout=_READ_WAIT_S, write_timeout=1.0, exclusive=True
            )
        except Exception as error:
            raise _opening_error(name, error) from error
        self._keep_others_out(True)

    def read(self, wait_s: float) -> bytes:
        try:
            waiting = self._serial.in_waiting
            if waiting or wait_s > 0:
                return self._serial.read(waiting or 1)
        except Exception as error:
            raise self._lost() from error
        return b""

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except Exception as error:
            raise self._lost() from error

    def close(self) -> None:
        self._keep_others_out(False)
        with suppress(Exception):
            self._serial.close()

    def _keep_others_out(self, wanted: bool) -> None:
        """Set or lift the system's own lock on the port.

        pyserial's lock binds only programs that ask for it. TIOCEXCL binds all but root.
        """
        if sys.platform == "win32":
            return  # a port opens only once there
        import fcntl
        import termios

        # On a pseudo-terminal the mark outlives a killed program, and would lock its user out.
        if os.path.realpath(self.name).startswith("/dev/pts/") and os.geteuid() != 0:
            return
        with suppress(Exception):
            fcntl.ioctl(self._serial.fileno(), termios.TIOCEXCL if wanted else termios.TIOCNXCL)

    def _lost(self) -> LinkError:
        return LinkError(f"{self.name}: the port has gone; check the cable and the adapter")


def open_when_free(name: str, baud: int, patience_s: float) -> SerialPort:
    """Open a port that a process which is just ending may still hold."""
    deadline_s = time.monotonic() + patience_s
    while time.monotonic() < deadline_s:
        with suppress(PortBusyError):
            return SerialPort(name, baud)
        time.sleep(0.05)
    return SerialPort(name, baud)


def _opening_error(name: str, error: Exception) -> LinkError:
    number = getattr(error, "errno", None) or 0
    # On Windows, pyserial tells of a port that is in use only by quoting a PermissionError.
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return PortBusyError(f"{name}: the port is busy; close the other program that uses it")
    unknown = f"cannot be opened ({error}); check that it is a free serial port"
    return LinkError(f"{name}: {_REMEDIES.get(number, unknown)}")
