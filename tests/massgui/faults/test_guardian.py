"""However the real program ends, the emulator's voltage goes off."""

import os
import signal
import sys
import threading
from pathlib import Path

import pytest

from device.link.frames import encode, request
from device.mass.guardian import Guardian
from device.mass.table import emulator_table

linux = pytest.mark.skipif(sys.platform != "linux", reason="finds processes in /proc")


def children(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for path in lists for child in path.read_text().split()]


@linux
def test_a_crash_under_systemd_leaves_the_voltage_off_and_a_restart_works_at_once(bench):
    process = bench.observe()
    bench.await_series(3)
    others = children(process.pid)
    assert bench.unit.high_voltage
    process.send_signal(signal.SIGSEGV)
    for pid in others:  # so systemd ends what is left of a service, and a terminal that closes
        os.kill(pid, signal.SIGTERM)
        os.kill(pid, signal.SIGHUP)
    bench.await_off()
    again = bench.observe("--duration", 12)
    assert "found on" not in again.communicate()[1]
    assert again.returncode == 0


def test_the_guardian_waits_for_a_cable_that_is_out(bench):
    guardian = Guardian(str(bench.folder / "port"), "", emulator_table())
    guardian.tell(voltage_on=True)
    bench.unit.receive(encode(request(3, 0x88)))
    bench.unplug()
    guardian.close()
    threading.Event().wait(0.5)  # so that its first tries fail
    bench.plug_in()
    bench.await_off()


@pytest.mark.parametrize("said", [[], [True, False]], ids=["never on", "off again"])
def test_the_guardian_sends_nothing_to_a_unit_that_massgui_has_not_left_on(bench, said):
    heard = []
    bench.line.write = heard.append
    guardian = Guardian(str(bench.folder / "port"), "", emulator_table())
    for voltage_on in said:
        guardian.tell(voltage_on)
    guardian._pipe.close()  # as the system does when massgui is killed
    assert guardian._process.wait(30) == 0
    assert heard == []


def test_the_service_lets_the_guardian_outlive_the_main_process():
    unit = (Path(__file__).parents[3] / "docs" / "massgui-observe.service").read_text()
    assert "\nKillMode=control-group\n" in unit


def test_sigterm_ends_a_run_whose_log_is_a_pipe_that_nobody_reads(bench):
    process = bench.observe()
    bench.await_series(3)
    log = bench.record.with_name("night.log")
    log.unlink()
    os.mkfifo(log)
    process.send_signal(signal.SIGTERM)
    bench.await_off()
    assert process.wait(60) == 0
    assert bench.recorded()
