"""One series of exposures, put together from the two counter modules' blocks. No I/O."""

import math
from dataclasses import dataclass

import numpy as np

from device.link.frames import Damaged, Frame, Packet
from restoration.channels import Counts

_EXPOSURE_BYTES = 4  # two channels of one word each
_DAZZLING_BLOCKS = 10  # in a row; no twinkle lasts that long


@dataclass(frozen=True, eq=False)
class Series:
    counts: Counts | None  # (exposures, 4); None unless every block of both modules came
    lost_blocks: int = 0
    dazzled: bool = False  # by too much light


class SeriesAssembler:
    """The cyclic number misses four lost blocks in a row, so the exposures are counted too.

    A short series is never patched up: one module's counts could slip against the other's.
    """

    def __init__(
        self,
        addresses: tuple[int, int],
        exposures: int,
        block_exposures: int,
        most_counts: float = 0xFFFF,
    ) -> None:
        self._most_counts = most_counts
        self._bright_blocks = dict.fromkeys(addresses, 0)
        self._dazzled = False
        self._series_bytes = exposures * _EXPOSURE_BYTES
        self._block_bytes = block_exposures * _EXPOSURE_BYTES
        self._expected_blocks = 2 * math.ceil(exposures / block_exposures)
        self._data = {address: bytearray() for address in addresses}
        self._cycles: dict[int, int] = {}
        self._frames = self._blocks = 0
        self._broken = False
        self.troubled = False  # something was amiss, so the end is not worth a long wait

    def feed(self, frame: Frame) -> None:
        self._frames += 1
        if isinstance(frame, Packet) and frame.address in self._data:
            self._add_block(frame)
        self.troubled |= self._broken or isinstance(frame, Damaged)

    @property
    def finished(self) -> bool:
        babbling = self._frames > 3 * self._expected_blocks + 10
        full = min(map(len, self._data.values())) >= self._series_bytes
        return full or babbling or self._dazzled

    def series(self) -> Series:
        if self._dazzled:
            return Series(None, dazzled=True)
        if self._broken or any(len(data) != self._series_bytes for data in self._data.values()):
            return Series(None, max(self._expected_blocks - self._blocks, 1))
        halves = [np.frombuffer(data, "<u2").reshape(-1, 2) for data in self._data.values()]
        return Series(np.hstack(halves).astype(np.uint16))

    def _add_block(self, packet: Packet) -> None:
        data, block = self._data[packet.address], packet.data or b""
        in_turn = self._cycles.get(packet.address, packet.cycle) == packet.cycle
        due_bytes = min(self._block_bytes, self._series_bytes - len(data))
        self._broken |= not in_turn or len(block) != due_bytes
        self._cycles[packet.address] = (packet.cycle + 1) % 4
        self._blocks += 1
        data += block
        bright = max(divmod(int.from_bytes(block[:4], "little"), 0x10000)) > self._most_counts
        self._bright_blocks[packet.address] = bright * (self._bright_blocks[packet.address] + 1)
        self._dazzled |= self._bright_blocks[packet.address] >= _DAZZLING_BLOCKS
