"""Faults done to the real program, as a process on a pseudo-terminal."""

import re
import signal
import sys

import numpy as np
import pytest

from tests.massgui.support.bench_unit import kill_again_and_again


def await_line(process, words):
    return next(line for line in process.stderr if words in line)


def test_kill_9_at_random_moments(bench, run):
    kill_again_and_again(bench, run, times=2)


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
@pytest.mark.parametrize("room", [0, 9000], ids=["from the start", "in the night"])
def test_a_disk_that_takes_no_more(bench, room):
    import resource

    def limit(size):
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    process = bench.observe("--duration", 60)
    limit(room)
    await_line(process, "Observing goes on")
    assert process.stdout.readline().startswith("time_utc")
    assert "Z," in process.stdout.readline() + process.stdout.readline()
    limit(resource.RLIM_INFINITY)
    await_line(process, "takes the record again")
    assert process.wait() == 0
    assert bench.recorded() == bench.sent
    assert len(bench.record.with_name("results.csv").read_text().splitlines()) == 6
    assert bench.record.with_name("instrument.toml").exists()


@pytest.mark.parametrize("drop", [False, True], ids=["flipped", "dropped"])
def test_one_byte_in_100000(bench, drop):
    rng = np.random.default_rng(0)

    def spoil(data):
        array, hit = np.frombuffer(data, np.uint8), rng.random(len(data)) < 1e-5
        flips = hit * (1 << rng.integers(8, size=len(data)))
        return (array[~hit] if drop else array ^ flips.astype(np.uint8)).tobytes()

    bench.line.spoil = spoil
    process = bench.observe("--duration", 60)
    out, err = process.communicate()
    recorded = bench.recorded()
    assert recorded == [x for x in bench.sent if x in set(recorded)]
    lost = len(bench.sent) - len(recorded)
    assert 0 < lost < 20
    assert sum(int(line.split(",")[3]) for line in out.splitlines()[1:]) == len(recorded)
    assert (
        lost <= int(re.findall(r"(\d+) base times? dropped", err)[-1]) <= lost + 2
    )  # or the sky's


def test_one_module_falls_silent_and_comes_back(bench):
    process = bench.observe()
    bench.await_series(5)
    modules = bench.unit._modules
    module = modules.pop(2)
    await_line(process, "counter C D) does not answer")
    assert not bench.unit.high_voltage
    modules[2] = module
    await_line(process, "The link is back")
    bench.await_series(5)
    process.send_signal(signal.SIGTERM)
    assert process.wait() == 0
    assert bench.sent[-3] in bench.recorded()
    assert set(bench.recorded()) <= set(bench.sent)


def test_the_port_goes_and_comes_back(bench):
    process = bench.observe()
    bench.await_series(5)
    bench.unplug()
    await_line(process, "may still be on")
    bench.plug_in()
    await_line(process, "The link is back")
    bench.await_series(5)
    process.send_signal(signal.SIGTERM)
    assert (process.wait(), bench.unit.high_voltage) == (0, False)
    assert bench.sent[-3] in bench.recorded()
    assert set(bench.recorded()) <= set(bench.sent)
    assert " gap: " in bench.record.read_text()
