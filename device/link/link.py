"""A port and its reader thread, which does nothing but turn bytes into frames."""

import queue
import threading

from device.errors import LinkError
from device.link.frames import Decoder, Frame, Packet, encode
from device.link.ports import Port

_MOST_FRAMES = 50_000  # three minutes of counts, though a series is read as it comes


class Link:
    def __init__(self, port: Port) -> None:
        self.name = port.name
        self._port = port
        self._frames: queue.SimpleQueue[Frame | None] = queue.SimpleQueue()
        self._failure: LinkError | None = None
        self._closing = threading.Event()
        self._reader = threading.Thread(target=self._read, name="link reader", daemon=True)
        self._reader.start()

    def send(self, packet: Packet) -> None:
        self._port.write(encode(packet))

    def receive(self, timeout_s: float) -> Frame | None:
        """The next frame, or None after that long a silence. LinkError if the port is gone."""
        try:
            frame = self._frames.get(block=not self._failure, timeout=max(timeout_s, 0))
        except queue.Empty:
            frame = None
        if frame is None and self._failure:
            raise self._failure
        return frame

    def close(self) -> None:
        self._closing.set()
        self._reader.join()
        self._port.close()

    def _read(self) -> None:
        decoder = Decoder()
        try:
            while not self._closing.is_set():
                for frame in decoder.feed(self._port.read()):
                    self._offer(frame)
        except LinkError as error:
            self._failure = error
            self._offer(None)  # wakes whoever is waiting

    def _offer(self, frame: Frame | None) -> None:
        # A frame dropped here leaves its series short, where it is counted as lost.
        if self._frames.qsize() < _MOST_FRAMES:
            self._frames.put_nowait(frame)
