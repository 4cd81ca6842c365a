"""`observe` and `emulate` as real processes, joined by a pseudo-terminal or a socket."""

import csv
import importlib.util
import io
import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import closing, suppress

import numpy as np
import pytest

from device.emulator.port import EmulatedPort
from device.emulator.switches import parse_switches
from device.emulator.unit import EmulatedUnit
from device.mass.table import emulator_table
from massgui.cli.main import main
from massgui.files.instrument.reading import default_instrument
from massgui.observing.connection import Connection, serial_factory
from massgui.observing.demo import simulated_sky
from tests.conftest import require
from tests.massgui.remote.client import send
from tests.massgui.support.bench_unit import end_guardians
from tests.massgui.support.commands import PAIR

posix = pytest.mark.skipif(os.name != "posix", reason="needs pseudo-terminals and signals")


@pytest.fixture
def spawn():
    processes = []

    def start(*arguments):
        command = [sys.executable, "-m", "massgui", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        processes.append(subprocess.Popen(command, text=True, encoding="utf-8", **pipes))
        return processes[-1]

    yield start
    for process in reversed(processes):
        end_guardians()
        process.kill()
        process.communicate()


@pytest.fixture
def emulate(spawn):
    return lambda *options: spawn("emulate", *options).stdout.readline().strip()


def await_line(stream, words):
    return next(line for line in stream if words in line)


def voltage_is_on(port):
    with closing(Connection(serial_factory(port, "emulator"))) as connection:
        return connection.unit.status().high_voltage


def observing(port, folder):
    return ["observe", "--port", port, "--commands", "emulator", "--data-dir", str(folder)]


@posix
def test_replayed_counts_cross_a_pseudo_terminal_unchanged(emulate, tmp_path, capsys):
    sky = PAIR.parent
    counts = np.tile(np.load(sky / "counts.npy"), (9, 1))
    np.save(tmp_path / "counts.npy", counts)
    port = emulate("--speed", 500, "--replay", tmp_path / "counts.npy")
    options = ["--duration", "180", "--raw-counts", "--instrument", str(sky / "instrument.toml")]
    assert main([*observing(port, tmp_path), *options]) == 0
    live = capsys.readouterr().out
    (folder,) = tmp_path.glob("emulated/2*")
    np.testing.assert_array_equal(np.load(next(folder.glob("*.npy"))), counts)
    assert [x["samples"] for x in csv.DictReader(io.StringIO(live))] == ["60"] * 3
    assert main(["reduce", str(folder)]) == 0
    assert capsys.readouterr().out == live


@posix
def test_a_night_gives_the_same_rows_whatever_the_adapters_habits(tmp_path, run):
    from device.emulator.terminal import PseudoTerminal

    (tmp_path / "quick.toml").write_text(
        "[timing]\nbackground_s = 2\naccumulation_s = 10\n[detectors]\nsettle_s = 0"
    )
    habits = ["", "echo", "ack", "busy", "shared_numbering", "echo,ack,busy,shared_numbering"]
    tables = []
    for number, habit in enumerate(habits):
        switches = parse_switches(habit)
        unit = EmulatedUnit(emulator_table(), simulated_sky(default_instrument()), 0, switches)
        terminal, stop = PseudoTerminal(EmulatedPort(unit, 200)), threading.Event()
        (server := threading.Thread(target=terminal.serve, args=(stop,))).start()
        options = ["--duration", 10, "--instrument", tmp_path / "quick.toml"]
        tables.append(run(*observing(terminal.path, tmp_path / str(number)), *options).rows)
        stop.set()
        server.join()
    assert [x["samples"] for x in tables[0]] == ["10"]
    assert tables == [tables[0]] * len(habits)


@posix
def test_the_instrument_groups_own_library_reads_the_identity(emulate):
    require(importlib.util.find_spec("pycmox"), "pycmox")
    import pycmox

    bus, identity = pycmox.RS485(emulate(), 460), b""
    for _ in range(50):  # it waits only 10 ms
        with suppress(RuntimeError):
            if identity := bytes(bus.askData(1, 0xA2)):
                break
    assert identity == b"massgui emulator counter_ab"


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_switches_the_voltage_off(spawn, emulate, tmp_path, name):
    port = emulate("--speed", 50)
    observer = spawn(*observing(port, tmp_path))
    await_line(observer.stderr, "Background:")
    observer.send_signal(getattr(signal, name))
    assert "Traceback" not in observer.communicate()[1]
    assert observer.returncode == 0
    assert not voltage_is_on(port)


@posix
def test_a_busy_port_is_refused_and_a_killed_run_is_continued_at_once(
    spawn, emulate, tmp_path, capsys, monkeypatch
):
    port = emulate("--speed", 50)
    first = spawn(*observing(port, tmp_path))
    await_line(first.stdout, "Z,")
    monkeypatch.setattr("massgui.observing.connection._PORT_PATIENCE_S", 0.1)
    assert main(observing(port, tmp_path)) == 1
    assert (
        capsys.readouterr().err
        == f"massgui: {port}: the port is busy; close the other program that uses it\n"
    )
    monkeypatch.setattr("massgui.observing.connection._PORT_PATIENCE_S", 30)
    first.kill()
    first.wait()
    assert main([*observing(port, tmp_path), "--duration", "20"]) == 0
    out = capsys.readouterr().out
    assert len(out.splitlines()) == 2  # only this run's row
    assert len(next(tmp_path.glob("emulated/2*/results.csv")).read_text().splitlines()) >= 3


@posix
def test_a_silent_device_gets_one_line(tmp_path, capsys):
    near, far = os.openpty()
    try:
        assert main(observing(os.ttyname(far), tmp_path)) == 1
    finally:
        os.close(near)
        os.close(far)
    (line,) = capsys.readouterr().err.splitlines()
    assert "module 1 (counter A B) does not answer; check" in line


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--port /no/such/port --commands emulator", "no such port"),
        ("--port COM9", "needs its unit's command table"),
        ("--port COM9 --commands gone.toml", "gone.toml: there is no such file"),
        ("--port demo --instrument gone.toml", "gone.toml: there is no such file"),
        ("--port demo --star Vgea", "did you mean Vega?"),
        ("--port demo --grid 1,1,2", "--grid: 1 km is repeated"),
        ("--port demo --habits ecko", "did you mean echo?"),
        ("--port demo --on-alarm no-such-pager", "no such program"),
        ("--port demo --listen nowhere", "give a port such as 16201"),
    ],
)
def test_bad_input_gets_one_line(arguments, words, capsys):
    assert main(["observe", *arguments.split()]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert words in err


@posix
def test_a_robot_drives_a_night_with_a_new_connection_for_each_command(spawn, tmp_path):
    observer = spawn(
        "observe", "--port", "demo", "--listen", 0, "--speed", 200, "--data-dir", tmp_path
    )
    port = int(re.search(r"127.0.0.1:(\d+)", await_line(observer.stderr, "Listening"))[1])
    assert send(port, "get status") == ["OK STATUS=PARKED"]
    wait, ready = send(port, "init")
    assert re.fullmatch(r"OK WAIT=\d+", wait)
    assert ready == "OK STATUS=READY"
    star = 'set object="424 Alp_UMi 2 31 49 +89 15 51 2.02 0.60 F75"'
    assert send(port, star) == ["OK STATUS=READY"]
    assert send(port, "run background")[1] == "OK STATUS=READY"
    assert send(port, "run")[1] == "OK STATUS=READY"
    _, name, airmass, flags, seeing, *_ = send(port, "get data")[0].split('"')[1].split()
    assert (name, flags) == ("Alp_UMi", "good")
    assert float(airmass) == pytest.approx(1 / np.sin(np.radians(38.67)), abs=0.03)
    send(port, "run scenario=100*N", wait=False)
    assert send(port, "get status") == ["OK STATUS=BUSY"]
    assert send(port, "stop now") == ["OK STATUS=READY"]
    assert send(port, "get hv") == ['OK HV="ON"']
    assert send(port, "park")[1] == "OK STATUS=PARKED"
    assert send(port, "get hv") == ['OK HV="OFF"']
    observer.terminate()
    row = next(csv.DictReader(io.StringIO(observer.communicate()[0])))
    assert observer.returncode == 0
    assert float(row["seeing_free_arcsec"]) == pytest.approx(float(seeing), rel=1e-4)


def test_only_the_window_imports_qt():
    code = (
        "import sys; from massgui.cli.main import main; main(['weights']); "
        "main(['observe', '--port=demo', '--speed=inf', '--duration=1']); "
        "sys.exit(any('PySide6' in name for name in sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_a_terminal_gets_the_main_figures_of_each_row(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    quickly = ["--speed", "1000", "--duration", "60", "--data-dir", str(tmp_path)]
    assert main(["observe", "--port", "demo", *quickly]) == 0
    (line,) = capsys.readouterr().out.splitlines()
    (table,) = tmp_path.rglob("*.csv")
    (row,) = csv.DictReader(table.read_text("utf-8").splitlines())
    assert f'free {float(row["seeing_free_arcsec"]):.2f}"' in line
    assert f"tau0 {float(row['tau0_ms']):.1f} ms" in line
