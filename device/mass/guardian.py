"""A small process that outlives massgui, and switches the high voltage off if massgui could not.

massgui holds one end of a pipe, and says through it whether it has switched the voltage on. The
system closes that pipe however massgui ends. The guardian sends the unit nothing unless the last
word was "on". It imports no numpy, so it starts at once and takes little memory.
"""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing, suppress
from dataclasses import asdict
from pathlib import Path

from device.errors import DeviceError, PortBusyError
from device.link.link import Link
from device.link.ports import SerialPort, current_name
from device.mass.table import CommandTable
from device.mass.voltage import switch_voltage_off

_ON = b"1"
_OFF = b"0"
_BUSY_PATIENCE_S = 2.0  # a new massgui that holds the port cuts the voltage itself
_PATIENCE_S = 30.0
_RETRY_S = 0.1


class Guardian:
    """Starts the guardian process, and tells it through the pipe whether the voltage is on.

    Only starting the process can take time; no later call waits for it.
    """

    def __init__(self, port: str, serial_number: str, table: CommandTable) -> None:
        if Path(port).exists():
            port = str(Path(port).absolute())
        unit = {"port": port, "serial_number": serial_number, "table": asdict(table)}
        flags = 0
        if sys.platform == "win32":  # closing the console must not end it
            flags = subprocess.DETACHED_PROCESS | subprocess.CREATE_NEW_PROCESS_GROUP
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, json.dumps(unit)],
            cwd=Path(__file__).parents[2],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
            creationflags=flags,
        )
        assert self._process.stdin
        self._pipe = self._process.stdin
        self._voltage_on = False
        if sys.platform != "win32":
            os.set_blocking(self._pipe.fileno(), False)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def tell(self, voltage_on: bool) -> None:
        """Say "on" before switching the voltage on, and "off" once that is confirmed."""
        if voltage_on != self._voltage_on:
            self._voltage_on = voltage_on
            with suppress(OSError):
                self._pipe.write(_ON if voltage_on else _OFF)

    def close(self) -> None:
        """Let the process go. If the voltage may be on, it goes on trying to cut it."""
        self._pipe.close()
        if self._voltage_on:
            self._process.returncode = 0  # it is meant to outlive us, so Python need not warn
        else:
            self._process.kill()
            self._process.wait()


def _guard(port: str, serial_number: str, table: CommandTable) -> None:
    """Wait until massgui has ended and then, if it left the voltage on, switch that off."""
    # systemd, and a terminal that closes, send these to every process of the service or session.
    for name in ("SIGTERM", "SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    if not sys.stdin.buffer.read().endswith(_ON):
        return
    begun_s = time.monotonic()
    while (waited_s := time.monotonic() - begun_s) < _PATIENCE_S:
        try:
            with closing(Link(SerialPort(current_name(port, serial_number), table.baud))) as link:
                switch_voltage_off(link, table, series_may_run=True)
            return
        except PortBusyError:
            if waited_s > _BUSY_PATIENCE_S:
                return
        except DeviceError:
            pass  # the cable may come back
        time.sleep(_RETRY_S)


if __name__ == "__main__":
    given = json.loads(sys.argv[1])
    _guard(given["port"], given["serial_number"], CommandTable(**given["table"]))
