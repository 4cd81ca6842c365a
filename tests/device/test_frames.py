import pytest
from hypothesis import given
from hypothesis import strategies as st

from device.link.frames import Damaged, Decoder, Packet, Signal, crc8, data_packet, encode, request

TRANSCRIPTS = [
    (request(1, 0x80), "01 80 9C C0"),
    (request(3, 0x44, b"\xc0"), "03 44 DB DC FC C0"),
    (request(3, 0x44, b"\xdb"), "03 44 DB DD BD C0"),
    (request(1, 0x54, b"\x34\x12"), "01 54 34 12 4A C0"),
    (data_packet(1, b"\x0a\x0b\x0c"), "01 03 0A 0B 0C 6C C0"),
    (data_packet(1, b"\x34\x12"), "01 02 34 12 13 C0"),
    (Signal.ACY, "C3 C0"),
]
packets = st.builds(data_packet, st.integers(0, 31), st.binary(max_size=31), st.integers(0, 3))


def test_crc_has_its_catalogued_check_value():
    assert crc8(b"123456789") == 0xF4


@pytest.mark.parametrize(("frame", "wire"), TRANSCRIPTS)
def test_transcripts_whole_byte_by_byte_and_with_bytes_around(frame, wire):
    data, decoder = bytes.fromhex(wire), Decoder()
    assert encode(frame) == data
    assert Decoder().feed(data) == [frame]
    assert [x for byte in data for x in decoder.feed(bytes([byte]))] == [frame]
    assert Decoder().feed(b"\xc0" + data + b"\x01\x02") == [frame]


@given(packets, st.binary(max_size=200))
def test_in_step_again_after_any_rubbish(packet, rubbish):
    assert Decoder().feed(rubbish + b"\xc0" + encode(packet))[-1] == packet


def test_no_single_flipped_bit_passes_for_the_block():
    block = data_packet(2, bytes(range(100, 128)), 1)
    wire = encode(block)
    for bit in range(8 * (len(wire) - 1)):
        damaged = bytearray(wire)
        damaged[bit // 8] ^= 1 << bit % 8
        assert not any(isinstance(x, Packet) for x in Decoder().feed(bytes(damaged)))


def test_a_frame_without_end_stays_damaged():
    decoder = Decoder()
    for _ in range(100):
        assert decoder.feed(bytes(10_000)) == []
    assert decoder.feed(b"\xc0") == [Damaged()]
