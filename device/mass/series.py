"""One series of exposures, put together from the two counter modules' blocks. No I/O."""

import math
from dataclasses import dataclass

import numpy as np

from device.link.frames import Damaged, Frame, Packet
from restoration.channels import Counts

EXPOSURE_BYTES = 4  # two channels of one word each
_CYCLE = 4  # a block's cyclic number has two bits
_LONGEST_TWINKLE_S = 0.07
_FEWEST_BRIGHT_BLOCKS = 3  # so that a damaged block which passes its CRC cuts nothing


@dataclass(frozen=True, eq=False)
class Series:
    """The outcome of one series of exposures: its counts, or why there are none."""

    counts: Counts | None  # (exposures, 4); None unless every block of both modules came
    lost_blocks: int = 0
    over_light: bool = False  # too much light ended it
    cut_short: bool = False  # the host ended it


class LightMonitor:
    """Tells when a counter has had too much light for longer than any twinkle lasts.

    It goes on from one series to the next, since a short series may have too few blocks.
    """

    def __init__(self, max_counts: float, block_s: float) -> None:
        self._max_counts = max_counts
        self._blocks = max(round(_LONGEST_TWINKLE_S / block_s), _FEWEST_BRIGHT_BLOCKS)
        self._bright_blocks: dict[int, int] = {}  # in a row, for each module's address
        self.over_light = False

    def add(self, address: int, block: bytes) -> None:
        """Look at the first exposure of a block of counts."""
        second, first = divmod(int.from_bytes(block[:EXPOSURE_BYTES], "little"), 0x10000)
        if first > self._max_counts or second > self._max_counts:
            self._bright_blocks[address] = self._bright_blocks.get(address, 0) + 1
            if self._bright_blocks[address] >= self._blocks:
                self.over_light = True
        else:
            self._bright_blocks[address] = 0

    def reset(self) -> None:
        self._bright_blocks = {}
        self.over_light = False


class SeriesAssembler:
    """Puts the blocks of both counters together, and tells whether the series came whole.

    The cyclic number misses four lost blocks in a row, so the exposures are counted too.

    Whether each module numbers its own blocks, or both share one count, is not known; a series must
    be in order by one of the two. A short series is never patched up, since one module's counts
    could slip against the other's.
    """

    def __init__(
        self, addresses: tuple[int, int], exposures: int, block_exposures: int, light: LightMonitor
    ) -> None:
        self._light = light
        self._series_bytes = exposures * EXPOSURE_BYTES
        self._block_bytes = block_exposures * EXPOSURE_BYTES
        self._expected_blocks = 2 * math.ceil(exposures / block_exposures)
        self._data = {address: bytearray() for address in addresses}
        self._complete_modules: set[int] = set()
        self._next_own_cycle: dict[int, int] = {}
        self._next_shared_cycle: int | None = None
        self._in_own_order = self._in_shared_order = self._sizes_fit = True
        self._saw_damage = False
        self._frames = 0
        self.blocks = 0

    def feed(self, frame: Frame) -> None:
        """Take the next frame from the link. Frames of other modules are ignored."""
        self._frames += 1
        if isinstance(frame, Packet) and frame.address in self._data:
            self._add_block(frame)
        elif isinstance(frame, Damaged):
            self._saw_damage = True

    @property
    def saw_errors(self) -> bool:
        """Whether something was amiss, so that the series' end is not worth a long wait."""
        return self._saw_damage or not self._blocks_are_valid

    @property
    def finished(self) -> bool:
        babbling = self._frames > 3 * self._expected_blocks + 10
        return len(self._complete_modules) == 2 or babbling or self._light.over_light

    def series(self) -> Series:
        """Return the series as it has come so far. It has counts only if it is whole."""
        if self._light.over_light:
            return Series(counts=None, over_light=True)
        if not self._blocks_are_valid or any(
            len(x) != self._series_bytes for x in self._data.values()
        ):
            return Series(counts=None, lost_blocks=max(self._expected_blocks - self.blocks, 1))
        halves = [np.frombuffer(data, "<u2").reshape(-1, 2) for data in self._data.values()]
        return Series(np.hstack(halves).astype(np.uint16))

    @property
    def _blocks_are_valid(self) -> bool:
        return self._sizes_fit and (self._in_own_order or self._in_shared_order)

    def _add_block(self, packet: Packet) -> None:
        address = packet.address
        cycle = packet.cycle
        block = packet.data or b""
        data = self._data[address]
        if self._next_own_cycle.get(address, cycle) != cycle:
            self._in_own_order = False
        if self._next_shared_cycle not in (None, cycle):
            self._in_shared_order = False
        self._next_own_cycle[address] = self._next_shared_cycle = (cycle + 1) % _CYCLE
        if len(block) != min(self._block_bytes, self._series_bytes - len(data)):
            self._sizes_fit = False
        data += block
        self.blocks += 1
        if len(data) >= self._series_bytes:
            self._complete_modules.add(address)
        self._light.add(address, block)
