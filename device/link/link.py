"""Frames over a port. One thread uses a link, and nothing else may hold that thread up."""

from collections import deque

from device.link.frames import MAX_DATA_BYTES, Decoder, Frame, Packet, encode
from device.link.ports import Port
from device.scheduling import THREADS, Scheduler


class Link:
    """Sends packets to a port and receives frames from it, without the adapter's echoes."""

    def __init__(self, port: Port, scheduler: Scheduler = THREADS) -> None:
        self.name = port.name
        self.monotonic = scheduler.monotonic
        self.echoes = 0  # requests that the adapter has handed back
        self._port = port
        self._decoder = Decoder()
        self._frames: deque[Frame] = deque()

    @property
    def has_frames(self) -> bool:
        """Whether frames have arrived that `receive` has not yet handed out."""
        return bool(self._frames)

    def send(self, packet: Packet) -> None:
        self._port.write(encode(packet))

    def receive(self, timeout_s: float) -> Frame | None:
        """Return the next frame, or None if none comes in time. Raises LinkError."""
        if not self._frames:
            deadline_s = self.monotonic() + timeout_s
            self._read(timeout_s)
            while not self._frames and (left_s := deadline_s - self.monotonic()) > 1e-6:
                self._read(left_s)
        return self._frames.popleft() if self._frames else None

    def discard(self) -> None:
        """Forget what has come so far."""
        self._read(0.0)
        self._frames.clear()

    def close(self) -> None:
        self._port.close()

    def _read(self, wait_s: float) -> None:
        for frame in self._decoder.feed(self._port.read(max(wait_s, 0.0))):
            # A module's packet begins with a length, and every command's code is above those.
            if isinstance(frame, Packet) and frame.body[0] > MAX_DATA_BYTES:
                self.echoes += 1
            else:
                self._frames.append(frame)
