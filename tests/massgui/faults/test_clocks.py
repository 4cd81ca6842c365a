"""A unit that massgui takes for a real one, on a computer whose clocks the test holds."""

import os
import time
from datetime import UTC, datetime

import numpy as np
import pytest

from massgui.observing import commands
from massgui.observing.conditions import Level
from massgui.observing.events import BaseTime
from massgui.sky.stars import bright_stars, find_star
from tests.massgui.support.rig import measuring


def seconds(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


class Computer:
    """It notes by its own clock when each base time ends. The unit counts at `rate` times that."""

    def __init__(self, real_rig, start, rate=1.0):
        self.rig, self.times = (rig := real_rig(seconds(start), speed=rate)), []
        rig.send(commands.SetDomeClosed(True))
        rig.send(commands.ChooseStar(find_star("Polaris", bright_stars())))
        rig.listen(self._hear)

    def _hear(self, event):
        if isinstance(event, BaseTime) and self.rig.status.activity == "Measuring":
            self.times.append(self.rig.clock.now())

    def observe(self):
        """Every second is recorded once, at its time, and goes into one row."""
        self.rig.run(commands.RunScenario("NNN"))
        self.rig.engine.close()
        records = sorted(self.rig.data_dir.glob("*/*.stm"))
        lines = [x for path in records for x in path.read_text().splitlines() if x[0] == "m"]
        assert len(lines) == len({x[22:] for x in lines}) == 60
        assert np.abs(np.array([seconds(x[2:21]) for x in lines]) - self.times).max() <= 1
        tables = [x.with_name("results.csv").read_text().splitlines()[1:] for x in records]
        assert sum(int(row.split(",")[3]) for table in tables for row in table) == 60
        return [x.parent.name for x in records]


@pytest.mark.parametrize("step_s", [-3600, -7, 7, 3600])
def test_the_clock_is_stepped(real_rig, step_s):
    computer = Computer(real_rig, "2026-01-15 19:00:00.3")
    rig = computer.rig
    rig.when(measuring(0.4), lambda: setattr(rig, "utc_s", rig.utc_s + step_s))
    computer.observe()
    assert len(rig.said(f"jumped by {step_s:+.1f} s", Level.WARNING)) == 1
    assert "jumped" in (rig.folder / "night.log").read_text()


def test_the_computer_sleeps_with_both_its_clocks_running(real_rig, monkeypatch):
    computer = Computer(real_rig, "2026-01-15 19:00:00")
    rig = computer.rig
    counts = rig.sky.counts

    def sleep_in_a_series(view, time_s):
        if round(time_s) == 10:
            rig.scheduler.time_s += 1800
        return counts(view, time_s)

    monkeypatch.setattr(rig.sky, "counts", sleep_in_a_series)
    computer.observe()
    assert rig.said("jumped by +1799")


@pytest.mark.parametrize("rate", [1 - 1e-4, 1 + 1e-4, 1.05])
def test_the_units_clock_drifts(real_rig, rate):
    computer = Computer(real_rig, "2026-01-15 19:00:00.003", rate)
    computer.observe()
    assert not computer.rig.said("jumped")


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
        computer = Computer(real_rig, start)
        assert computer.observe() == nights
    time.tzset()
    assert not computer.rig.said("jumped")
