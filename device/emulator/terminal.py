"""The emulated unit on a pseudo-terminal, which any program can open as a port. POSIX only."""

import os
import select
import threading
import tty
from contextlib import suppress

from device.link.ports import Port

_WAIT_S = 0.05


class PseudoTerminal:
    """Joins a port to a new pseudo-terminal, whose name is `path`."""

    def __init__(self, port: Port) -> None:
        self._port = port
        # The far end stays open here too, so the terminal survives its clients.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)

    def serve(self, stop: threading.Event) -> None:
        """Carry bytes both ways until told to stop, then close the terminal."""
        listener = threading.Thread(target=self._listen, args=(stop,), name="terminal listener")
        listener.start()
        try:
            while not stop.is_set():
                self._send(self._port.read(_WAIT_S))
        finally:
            stop.set()
            listener.join()
            os.close(self._near)
            os.close(self._far)

    def _listen(self, stop: threading.Event) -> None:
        while not stop.is_set():
            if select.select([self._near], [], [], _WAIT_S)[0]:
                with suppress(BlockingIOError):
                    self._port.write(os.read(self._near, 4096))

    def _send(self, data: bytes) -> None:
        # As on a wire, bytes that nobody reads are lost.
        while data and select.select([], [self._near], [], 2.0)[1]:
            with suppress(BlockingIOError):
                data = data[os.write(self._near, data) :]
