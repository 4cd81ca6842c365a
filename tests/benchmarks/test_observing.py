"""Long emulated runs with a camera and a mount."""

import numpy as np
import pytest

from massgui.observing import commands
from tests.massgui.support.rig import Rig


def test_the_ground_layer_over_half_an_hour(make_rig):
    rig, times_s = make_rig(dimm=True).connect(), set()
    rig.listen(lambda _: times_s.add(rig.emulator.clock_s) if rig.results.rows else None)
    assert rig.observe(duration_s=1800)
    truth = np.mean([rig.sky.with_ground_layer(x).intensities[0] for x in times_s])
    ground = np.mean([float(row["J_ground"]) for row in rig.table()])
    print(f"\nthe emulator's ground layer is off by {ground / truth - 1:+.1%}")
    assert ground == pytest.approx(truth, rel=0.1, abs=0)


def good_minutes_in_an_hour(folder, habits):
    """The hour begins at dusk, with the mount parked, and has a background every five minutes."""
    rig = Rig(folder, dimm=True)
    for habit in habits:
        setattr(rig.switches, habit, True)
    end_s = rig.connect().clock.now() + 3600
    rig.when(lambda status: status.time_s >= end_s, lambda: rig.send(commands.Stop()))
    rig.observe()
    return sum(int(row["samples"]) for row in rig.table() if not row["flags"]) / 60


def test_what_backlash_short_pulses_and_a_slow_camera_cost(tmp_path):
    perfect = good_minutes_in_an_hour(tmp_path / "a", [])
    real = good_minutes_in_an_hour(tmp_path / "b", ["backlash", "short_pulses", "slow_camera"])
    print(f"\ngood minutes in an hour: {real:.1f}, against {perfect:.1f} with perfect equipment")
    assert perfect > 45
    assert real >= 0.85 * perfect
