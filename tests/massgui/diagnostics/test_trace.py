import os
import threading
from pathlib import Path

import pytest

from device.errors import LinkError
from device.mass.table import emulator_table
from massgui.diagnostics import trace as trace_module
from massgui.diagnostics.trace import Trace
from massgui.errors import InputError
from tests.device.indi_server import until

REQUEST = bytes.fromhex("01 80 9C C0")


class Loop:
    """A port that gives back what the test has put in `coming`."""

    name = "loop"
    coming = b""

    def read(self, wait_s):
        if self.coming is None:
            raise LinkError("loop: the port has gone")
        return self.coming

    def write(self, data):
        pass

    def close(self):
        pass


def traced(trace):
    loop = Loop()
    return loop, trace.wrap(loop, emulator_table(), 460800)


def without_times(text):
    return [" ".join(line.split()[1:]) for line in text.splitlines()[1:]]


def test_every_frame_has_its_name_and_its_bytes(tmp_path):
    trace = Trace(tmp_path / "trace.txt")
    loop, port = traced(trace)
    port.write(REQUEST)
    for piece in ("01 80 9C C0 C3", "C0 01 02 34", "12 13 C0 01 02 34 12 14 C0 F8 00"):
        loop.coming = bytes.fromhex(piece)
        assert port.read(0) == loop.coming
    port.write(bytes.fromhex("03 44 DB DC FC C0"))
    loop.coming = None
    with pytest.raises(LinkError):
        port.read(0)
    trace.close()
    assert without_times(trace.path.read_text()) == [
        "note loop is opened at 460800 baud",
        "sent counter_ab run 01 80 9C C0",
        "received counter_ab run (echo) 01 80 9C C0",
        "received ACY C3 C0",
        "received counter_ab data, number 0 01 02 34 12 13 C0",
        "received (damaged) 01 02 34 12 14 C0",
        "received (no frame) F8 00",
        "sent auxiliary set_high_voltage 03 44 DB DC FC C0",
        "note loop: the port has gone",
    ]


def test_a_trace_is_continued_and_stays_within_two_files(tmp_path, monkeypatch):
    monkeypatch.setattr(trace_module, "MAX_FILE_BYTES", 2000)
    for _ in range(12):
        trace = Trace(tmp_path / "trace.txt")
        _, port = traced(trace)
        for _ in range(5):
            port.write(REQUEST)
        trace.close()
    sizes = {x.name: x.stat().st_size for x in tmp_path.iterdir()}
    assert sizes.keys() == {"trace.txt", "trace.txt.1"}
    assert 1500 < sizes["trace.txt.1"] <= 2000 >= sizes["trace.txt"]
    assert trace.path.read_text().count("# massgui trace") == 1


@pytest.mark.parametrize("name", ["table.toml", "table.toml.1"])
def test_another_file_is_never_written_to(tmp_path, name):
    (tmp_path / name).write_text("baud = 460800")
    with pytest.raises(InputError, match="is not a trace"):
        Trace(tmp_path / "table.toml")
    assert (tmp_path / name).read_text() == "baud = 460800"


def test_a_missing_folder_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="no such file or folder"):
        Trace(tmp_path / "missing" / "trace.txt")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_reported_and_does_not_reach_the_link():
    trace = Trace(Path("/dev/full"))
    _, port = traced(trace)
    until(lambda: trace.problem)
    port.write(REQUEST)
    trace.close()
    assert "the disk is full" in trace.problem


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes")
def test_a_hung_disk_stalls_nothing_and_the_gap_is_marked(tmp_path, monkeypatch):
    monkeypatch.setattr(trace_module, "_PATIENCE_S", 0.05)
    monkeypatch.setattr(trace_module, "_MAX_HELD_BYTES", 2040)
    os.mkfifo(path := tmp_path / "trace.txt")
    trace = Trace(path)
    _, port = traced(trace)
    for _ in range(10_000):
        port.write(REQUEST)
    trace.close()
    assert "the disk does not answer" in trace.problem

    pipe = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    until(lambda: "trace" not in [x.name for x in threading.enumerate()])
    text = os.read(pipe, 10_000).decode()
    os.close(pipe)
    assert ("Frames are missing here" in text, text.count("counter_ab run")) == (True, 10)
