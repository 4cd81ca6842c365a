"""A client with the order and the patience of SALT's, in virtual time."""

import pytest

from massgui.remote.protocol import RobotProtocol
from tests.massgui.support.rig import MIDNIGHT, quick_instrument

READ_PATIENCE_S = 5


class Salt:
    """After anything but READY or PARKED it reads the seconds to wait, and sleeps for them all."""

    def __init__(self, rig, points=True):
        self._points = points  # the telescope; otherwise massgui does
        self.rig, self.robot = rig, RobotProtocol(rig.engine, lambda: rig.factory)
        self.waits_s = {}  # what was promised for each command, and what it took

    def send(self, command, wait=True):
        if self._points:
            self.rig.switches.star_away = command == "run background"
        rig, answer, ended_s = self.rig, self.robot.handle(command), []
        if not answer.later or not wait:
            return answer.now[-1]
        begun_s, promised_s = rig.scheduler.time_s, int(answer.now[-1].removeprefix("OK WAIT="))
        answer.later.add_done_callback(lambda _: ended_s.append(rig.scheduler.time_s))
        rig.wait(promised_s)
        rig.wait_until(answer.later.done, READ_PATIENCE_S)
        self.waits_s[command] = (promised_s, ended_s[0] - begun_s)
        return self.robot.completion(answer.later)

    def assert_waits_were_tight(self):
        for command, (promised_s, taken_s) in self.waits_s.items():
            assert promised_s == pytest.approx(taken_s, rel=0.2, abs=3), command


def test_the_star_is_changed_in_mid_run(real_rig):
    rig = real_rig(MIDNIGHT, quick_instrument(accumulation_s=20, settle_s=8, exposure_ms=2))
    salt = Salt(rig)
    for command in ("init", "set object=Capella", "run background"):
        assert salt.send(command) == "OK STATUS=READY"
    salt.send("run scenario=100*N", wait=False)
    rig.wait(27)
    for command in ("stop", "set object=Pollux", "run background", "run", "run flux", "run etest"):
        assert salt.send(command) == "OK STATUS=READY"
    assert salt.send("park") == "OK STATUS=PARKED"
    salt.assert_waits_were_tight()
    rows = rig.results.rows
    assert [(x.star, x.samples) for x in rows] == [("Capella", 20)] * 2 + [("Pollux", 20)]
    assert rows[0].background_time_s == rows[1].background_time_s < rows[1].time_s
    assert rows[1].time_s < rows[2].background_time_s < rows[2].time_s


def test_stop_answers_busy_and_then_the_seconds_to_wait(rig):
    robot = RobotProtocol(rig.engine, lambda: rig.factory)
    rig.result(robot.handle("init").later)
    robot.handle("run")
    assert robot.handle("stop").now[0] == "OK STATUS=BUSY"


def test_the_wait_for_a_detector_test_is_tight(make_rig):
    salt = Salt(make_rig(quick_instrument(exposure_ms=5), speed=1))
    assert salt.send("init") == salt.send("run stest") == "OK STATUS=READY"
    salt.assert_waits_were_tight()


def test_with_a_mount_the_waits_are_tight_once_each_move_has_been_made(make_rig):
    rig = make_rig(quick_instrument(accumulation_s=10, exposure_ms=5), speed=1, dimm=True)
    salt = Salt(rig, points=False)
    for _ in range(2):
        for command in ("init", "run background", "run", "park"):
            assert salt.send(command).startswith("OK STATUS=")
    salt.assert_waits_were_tight()
