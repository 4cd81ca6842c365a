"""Speed and memory, as ratios measured in one run. docs/benchmarks.md has the method."""

import csv
import json
import os
import subprocess
import sys
import time
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pytest

from restoration.dimm.motion import motion_row
from restoration.dimm.tracker import Tracker
from tests.benchmarks.conftest import seconds, yardstick_s
from tests.massgui.support.videos import DIMM, video
from tests.restoration.support.bench import preset, twinkle
from tests.restoration.support.skies import random_sky

# A child's peak memory starts at its parent's, so a small process stands between.
_WATCH = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print([used.ru_utime + used.ru_stime, used.ru_maxrss])"""
_IMPORTS = """import massgui.cli.main, massgui.pipeline.batch, tqdm
from massgui.cli.commands import atmos, reduce, stats"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float  # of all its processes
    megabytes: float  # of the largest process


@pytest.fixture(scope="module")
def cost(tmp_path_factory):
    """Run massgui as a whole process, with its modules compiled as an installation has them."""
    environment = dict(os.environ, PYTHONPYCACHEPREFIX=str(tmp_path_factory.mktemp("compiled")))
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    subprocess.run([sys.executable, "-c", _IMPORTS], env=environment, check=True)

    def run(*arguments, **standard_input):
        command = [sys.executable, "-m", "massgui", *map(str, arguments)]
        start_s = time.perf_counter()
        printed = subprocess.check_output(
            [sys.executable, "-S", "-c", _WATCH, *command], env=environment, **standard_input
        )
        cpu_s, kibibytes = json.loads(printed)
        return Cost(time.perf_counter() - start_s, cpu_s, kibibytes * 1024 / 1e6)

    return run


def in_yardsticks(job, repeats):
    """Return the median ratio of a job's CPU time to the yardsticks around it, and its last cost.

    The machine's speed changes from second to second, and the two then change together.
    """
    ratios, before_s = [], yardstick_s(clock=time.process_time)
    for _ in range(repeats):
        used = job()
        after_s = yardstick_s(clock=time.process_time)
        ratios.append(used.cpu_s / np.mean([before_s, after_s]))
        before_s = after_s
    return np.median(ratios), used


@pytest.fixture(scope="module")
def campaign(tmp_path_factory, ten_hours):
    folder, text = tmp_path_factory.mktemp("campaign"), ten_hours.read_text()
    for night in range(84):
        day = date(2021, 1, 1) + timedelta(night)
        moved = text.replace("2020-03-20", str(day)).replace("2020-03-19", str(day - timedelta(1)))
        (folder / f"{day:%y%m%d}-mass.stm").write_text(moved)
    yield sorted(folder.iterdir())
    for path in folder.iterdir():
        path.unlink()


@pytest.mark.parametrize(("method", "limit"), [("n3", 2), ("refined", 3)])
def test_a_night_as_a_whole_process(cost, ten_hours, method, limit):
    ratio, used = in_yardsticks(lambda: cost("reduce", ten_hours, "--method", method), 7)
    print(f"\nreduce, 10 hours, {method}: {ratio:.2f} yardsticks, {used.megabytes:.0f} MB")
    assert ratio <= limit


@pytest.mark.parametrize("source", ["file", "pipe"])
def test_a_night_in_place_of_atmos(cost, ten_hours, source):
    grid = "-Z0.5,0.7,1,1.4,2,2.8,4,5.6,8,11,16,22"

    def job():
        with ten_hours.open("rb") as file:
            if source == "pipe":
                return cost("atmos", grid, input=file.read())
            return cost("atmos", grid, stdin=file)

    ratio, _ = in_yardsticks(job, 5)
    print(f"\nmassgui atmos, 10 hours, from a {source}: {ratio:.2f} yardsticks")
    assert ratio <= 3


def test_the_papers_campaign(cost, campaign, tmp_path):
    """A long job meets the machine's usual speed, not its best, so its yardstick is a median."""
    before = [yardstick_s(clock=time.process_time) for _ in range(8)]
    used = cost("reduce", *campaign, "--jobs", 2, "-o", tmp_path / "all.csv")
    yardstick = np.median(before + [yardstick_s(clock=time.process_time) for _ in range(8)])
    print(
        f"\n84 nights: {used.wall_s / yardstick:.0f} yardsticks of {yardstick:.2f} s "
        f"({used.cpu_s / yardstick:.0f} of CPU), in 3 processes of {used.megabytes:.0f} MB"
    )
    cost("reduce", *campaign[:5], "-o", tmp_path / "five.csv")
    table = (tmp_path / "all.csv").read_text()
    assert table.count("\n") == 1 + 84 * 600
    assert table.startswith((tmp_path / "five.csv").read_text())  # --jobs changes no digit
    assert 3 * used.megabytes <= 500
    assert used.wall_s / yardstick <= 60


def test_the_statistics_of_a_years_table(cost, ten_hours, tmp_path):
    cost("reduce", ten_hours, "-o", tmp_path / "night.csv")
    header, _, night = (tmp_path / "night.csv").read_text().partition("\n")
    with (tmp_path / "year.csv").open("w") as year:
        year.write(header + "\n")
        for day in range(300):
            year.write(night.replace("2020-03-20", str(date(2021, 1, 1) + timedelta(day))))
    output = tmp_path / "stats.csv"
    ratio, used = in_yardsticks(lambda: cost("stats", tmp_path / "year.csv", "-o", output), 3)
    (tmp_path / "year.csv").unlink()
    print(f"\nstats, 180,000 rows: {ratio:.1f} yardsticks, {used.megabytes:.0f} MB")
    flags = [row["flags"] for row in csv.DictReader([header, *night.splitlines()])]
    assert f"seeing_free_arcsec,{300 * flags.count('')}," in output.read_text()
    assert ratio <= 8
    assert used.megabytes <= 300


@pytest.mark.parametrize("kind", ["nights", "one file", "counts"])
def test_ten_times_the_input(kind, cost, campaign, tmp_path):
    one, ten = [tmp_path / "one.npy"], [tmp_path / "ten.npy"]
    if kind == "counts":
        flux = twinkle(preset("mass-dimm"), [random_sky(0).layers] * 60, seed=0)
        minute = np.random.default_rng(0).poisson(flux * [54, 98, 332, 500]).astype(np.uint16)
        np.save(*one, np.tile(minute, (240, 1)))
        np.save(*ten, np.tile(minute, (2400, 1)))
    else:
        one, ten = campaign[:1], campaign[:10]
    if kind == "one file":
        (joined := tmp_path / "ten.stm").write_text("".join(x.read_text() for x in ten))
        ten = [joined]
    _, time_ratio, memory_ratio = np.divide(cost("reduce", *ten), cost("reduce", *one))
    print(f"\nten times the {kind}: {time_ratio:.1f} times the time, {memory_ratio:.2f} the memory")
    assert time_ratio <= 11
    assert memory_ratio <= 1.1


def test_a_minute_of_refined(yardstick):
    sky = random_sky(0)
    moments = sky.observe()
    time_s = seconds(lambda: sky.restore(moments, "refined"), 5)
    print(f"refined, one minute: {time_s:.3f} s")
    assert time_s / yardstick < 0.1 / 0.7


def test_200_frames_a_second(yardstick):
    frames, tracker = video(2000, 20, size=(100, 60)), Tracker(DIMM)

    def ten_seconds():
        for second in np.split(frames, 10):
            assert motion_row(tracker.measure(second, 65535), tracker.baseline_rad)[0] > 190

    share = seconds(ten_seconds, 3) / 10
    print(f"200 frames of 100x60 a second: {share:.1%} of a core")
    assert share / yardstick < 1 / 3 / 0.7
