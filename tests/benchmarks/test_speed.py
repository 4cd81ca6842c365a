import os
import subprocess
import sys
import time
from datetime import date, timedelta

import numpy as np
import pytest

from restoration.dimm.summary import motion_row
from restoration.dimm.tracker import Tracker
from tests.benchmarks.conftest import seconds, yardstick_s
from tests.massgui.support.videos import DIMM, video
from tests.restoration.support.bench import preset, twinkle
from tests.restoration.support.skies import random_sky

# A child's peak memory starts at its parent's, so a small process stands between.
_WATCH = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def command(*arguments):
    return [sys.executable, "-m", "massgui", "reduce", *map(str, arguments)]


def cost(*arguments):
    """Seconds, and megabytes in the largest process."""
    start = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-S", "-c", _WATCH, *command(*arguments)])
    return np.array([time.perf_counter() - start, int(peak) / 1e3])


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


def test_a_night_as_a_whole_process(ten_hours, yardstick):
    run = command(ten_hours, "-o", os.devnull)
    ratio = seconds(lambda: subprocess.run(run, check=True), 3) / yardstick
    print(f"10 hours: {ratio:.2f} yardsticks")
    assert ratio <= 3


def test_the_papers_campaign(campaign, tmp_path):
    """A long job meets the machine's usual speed, not its best, so its yardstick is a median."""
    before = [yardstick_s() for _ in range(8)]
    time_s, megabytes = cost(*campaign, "--jobs", 2, "-o", tmp_path / "two.csv")
    yardstick = np.median(before + [yardstick_s() for _ in range(8)])
    print(f"\nyardstick: {yardstick:.2f} s")
    print(f"84 nights: {time_s / yardstick:.0f} yardsticks, 3 processes of {megabytes:.0f} MB")
    cost(*campaign, "-o", tmp_path / "one.csv")
    assert (tmp_path / "two.csv").read_text() == (tmp_path / "one.csv").read_text()
    assert time_s / yardstick <= 100
    assert 3 * megabytes <= 500


@pytest.mark.parametrize("kind", ["nights", "one file", "counts"])
def test_ten_times_the_input(kind, campaign, tmp_path):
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
    time_ratio, memory_ratio = cost(*ten, "-o", os.devnull) / cost(*one, "-o", os.devnull)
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
