"""A unit that massgui takes for a real one, on a computer whose clocks the test holds."""

import os
import time
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest

from massgui.observing import clock
from massgui.observing.events import Level, Second
from massgui.observing.procedures.scenario import run_scenario
from massgui.sky.catalogue import bright_stars, find_star
from tests.massgui.support.rig import measuring


def seconds(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


class Computer:
    """Its time passes as the unit counts, but at its own rate."""

    def __init__(self, rig, monkeypatch, start, rate=1.0):
        self.rig, self.rate, self.step_s, self.slept_s, self.times = rig, rate, 0.0, 0.0, []
        self._start_s = seconds(start)
        monkeypatch.setattr(clock, "time", SimpleNamespace(time=self.utc, monotonic=self.monotonic))
        station = rig.engine._station
        station.clock = station._utc = clock.UtcClock()
        rig.wishes.dome_closed, rig.wishes.star = True, find_star("Polaris", bright_stars())
        rig.engine.board.listen(self._hear)

    def monotonic(self):
        return self.rig.emulator.clock_s * self.rate + self.slept_s

    def utc(self):
        return self._start_s + self.monotonic() + self.step_s

    def _hear(self, event):
        if isinstance(event, Second) and self.rig.engine.status.activity == "Measuring":
            self.times.append(self.utc())

    def observe(self):
        """Every second is recorded once, at its time, and goes into one row."""
        self.rig.run(run_scenario, steps="NNN", rest=True)
        self.rig.engine.close()
        records = sorted(self.rig.wishes.data_dir.glob("*/*.stm"))
        lines = [x for path in records for x in path.read_text().splitlines() if x[0] == "m"]
        assert len(lines) == len({x[22:] for x in lines}) == 60
        assert np.abs(np.array([seconds(x[2:21]) for x in lines]) - self.times).max() <= 1
        tables = [x.with_name("results.csv").read_text().splitlines()[1:] for x in records]
        assert sum(int(row.split(",")[3]) for table in tables for row in table) == 60
        return [x.parent.name for x in records]


@pytest.mark.parametrize("step_s", [-3600, -7, 7, 3600])
def test_the_clock_is_stepped(real_rig, monkeypatch, step_s):
    computer = Computer(rig := real_rig(), monkeypatch, "2026-01-15 19:00:00.3")
    rig.when(measuring(0.4), lambda: setattr(computer, "step_s", step_s))
    computer.observe()
    assert len(rig.said(f"jumped by {step_s:+.1f} s", Level.WARNING)) == 1
    assert "jumped" in (rig.folder / "night.log").read_text()


def test_the_computer_sleeps_with_both_its_clocks_running(real_rig, monkeypatch):
    computer = Computer(rig := real_rig(), monkeypatch, "2026-01-15 19:00:00")
    counts = rig.sky.counts

    def sleep_in_a_series(view, time_s):
        computer.slept_s = 1800.0 * (time_s > 10)
        return counts(view, time_s)

    monkeypatch.setattr(rig.sky, "counts", sleep_in_a_series)
    computer.observe()
    assert rig.said("jumped by +1800.0 s")


@pytest.mark.parametrize("rate", [1 - 1e-4, 1 + 1e-4, 1.05])
def test_the_units_clock_drifts(real_rig, monkeypatch, rate):
    Computer(rig := real_rig(), monkeypatch, "2026-01-15 19:00:00.003", rate).observe()
    assert not rig.said("jumped")


@pytest.mark.parametrize(
    ("start", "nights"),
    [
        ("2026-01-15 23:59:30", ["2026-01-15"]),
        ("2026-01-15 07:31:55", ["2026-01-14", "2026-01-15"]),  # solar noon at the preset's site
        ("2026-03-29 00:59:30", ["2026-03-28"]),  # Europe goes over to summer time
    ],
)
@pytest.mark.skipif(os.name != "posix", reason="needs tzset")
def test_midnight_noon_and_summer_time(real_rig, monkeypatch, start, nights):
    with monkeypatch.context() as zone:
        zone.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        assert Computer(rig := real_rig(), monkeypatch, start).observe() == nights
    time.tzset()
    assert not rig.said("jumped")
