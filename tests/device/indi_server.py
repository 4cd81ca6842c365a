"""A real indiserver with INDI's own simulators, reached through 127.0.0.1."""

import socket
import subprocess
import threading
import time

CAMERA, MOUNT = "CCD Simulator", "Telescope Simulator"


def until(condition, patience_s=60):
    """The server sends no event for some things, so they are looked for."""
    deadline_s = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s
        threading.Event().wait(0.05)
    return result


class Server:
    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.address, self._folder = f"127.0.0.1:{self.port}", folder

    def start(self):
        command = ["indiserver", "-p", str(self.port), "-u", str(self._folder / "socket")]
        command += ["indi_simulator_telescope", "indi_simulator_ccd"]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        until(self._listens)

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
