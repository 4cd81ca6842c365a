"""A real indiserver with real drivers, reached through 127.0.0.1."""

import socket
import subprocess
import threading
import time

CAMERA, MOUNT = "CCD Simulator", "Telescope Simulator"
SIMULATORS = ("indi_simulator_telescope", "indi_simulator_ccd")


def until(condition, patience_s=60):
    """The server sends no event for some things, so they are looked for."""
    deadline_s = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s
        threading.Event().wait(0.05)
    return result


class Server:
    def __init__(self, folder, drivers=SIMULATORS):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.address, self._folder, self._drivers = f"127.0.0.1:{self.port}", folder, drivers

    def start(self):
        command = ["indiserver", "-p", str(self.port), "-u", str(self._folder / "socket")]
        self._process = subprocess.Popen([*command, *self._drivers], stderr=subprocess.DEVNULL)
        until(self._listens)

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def set(self, *settings):
        """Act as another client would. A setting reads `device.vector.member=value`."""
        for setting in settings:
            self._call("indi_setprop", setting)

    def get(self, member):
        return self._call("indi_getprop", "-1", member).strip()

    def _call(self, program, *arguments):
        command = [program, "-h", "127.0.0.1", "-p", str(self.port), "-t", "20", *arguments]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
