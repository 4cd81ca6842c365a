"""The wire format, without I/O: SLIP frames that hold a signal, or a packet and its CRC-8."""

from dataclasses import dataclass
from enum import IntEnum

_END = b"\xc0"
_ESCAPE = b"\xdb"
_ESCAPED_END = b"\xdb\xdc"
_ESCAPED_ESCAPE = b"\xdb\xdd"
MAX_DATA_BYTES = 31
_LONGEST_FRAME = 2 * (MAX_DATA_BYTES + 3)  # header, length and CRC, all escaped


class Signal(IntEnum):
    """A frame of a single byte, with which a module answers a request."""

    ACK = 0x87  # data received
    NAK = 0x96  # damaged
    NOD = 0xA5  # no data
    ACN = 0xB4  # unknown command
    ACY = 0xC3  # accepted
    ACW = 0xD2  # busy
    SINC = 0xE1
    DNG = 0xF0


@dataclass(frozen=True, slots=True)
class Packet:
    """A request (a command and its argument), or data (its length and its bytes)."""

    address: int
    body: bytes
    cycle: int = 0  # counts streamed blocks, modulo 4

    @property
    def data(self) -> bytes | None:
        """The bytes of a data packet, or None if the body does not begin with their number."""
        return self.body[1:] if self.body[0] == len(self.body) - 1 else None


@dataclass(frozen=True, slots=True)
class Damaged:
    """Bytes that made no frame."""


Frame = Signal | Packet | Damaged


def request(address: int, command: int, argument: bytes = b"") -> Packet:
    return Packet(address, bytes([command]) + argument)


def data_packet(address: int, data: bytes, cycle: int = 0) -> Packet:
    return Packet(address=address, body=bytes([len(data)]) + data, cycle=cycle)


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value << 1 ^ 0x07 if value & 0x80 else value << 1) & 0xFF
    return value


_CRC_TABLE = bytes(map(_crc_of_byte, range(256)))
_SIGNALS = {bytes([signal]): signal for signal in Signal}


def crc8(data: bytes) -> int:
    """Return the CRC-8 of these bytes, with the polynomial 0x07, start 0 and no reflection."""
    crc = 0
    for byte in data:
        crc = _CRC_TABLE[crc ^ byte]
    return crc


def encode(frame: Signal | Packet) -> bytes:
    """Return the bytes that carry this frame on the wire."""
    if isinstance(frame, Signal):
        return bytes([frame]) + _END
    raw = bytes([frame.address | frame.cycle << 5]) + frame.body
    raw += bytes([crc8(raw)])
    return raw.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


class Decoder:
    """Turns the bytes from a port into frames.

    After damaged bytes, it is in step again at the next end of a frame.
    """

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[Frame]:
        *whole, rest = (self._pending + data).split(_END)
        self._pending = rest[: _LONGEST_FRAME + 1]  # too long stays too long, in bounded memory
        return [_decode(escaped) for escaped in whole if escaped]


def _decode(escaped: bytes) -> Frame:
    if escaped in _SIGNALS:
        return _SIGNALS[escaped]
    raw = escaped.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
    stray_escape = escaped.count(_ESCAPE) != len(escaped) - len(raw)
    if stray_escape or not 3 <= len(raw) <= MAX_DATA_BYTES + 3 or crc8(raw):
        return Damaged()
    return Packet(address=raw[0] & 0x1F, body=raw[1:-1], cycle=raw[0] >> 5 & 3)
