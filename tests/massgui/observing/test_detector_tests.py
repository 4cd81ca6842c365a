import pytest

from device.emulator import tubes
from massgui.observing import commands
from massgui.observing.demo import simulated_sky
from massgui.observing.events import DetectorOutcome
from tests.massgui.support.rig import quick_instrument

HIDDEN = {"non_poisson": (1.005, 1.045, 1.02, 1.07), "dead_time_ns": (24, 13, 19, 28)}


def report_of(rig, name):
    reports = []
    rig.listen(lambda event: isinstance(event, DetectorOutcome) and reports.append(event))
    rig.run(commands.RunDetectorTest(name))
    assert not rig.emulator.high_voltage
    assert not rig.emulator._auxiliary.on
    return reports[0]


def test_the_hidden_non_poisson_factor_and_dead_time_are_recovered(make_rig):
    rig = make_rig(sky=simulated_sky(quick_instrument(**HIDDEN))).connect()
    report = report_of(rig, "non_poisson")
    assert report.verdict == "Passed"
    assert report.measured["non_poisson"] == pytest.approx(HIDDEN["non_poisson"], abs=0.005)
    assert report.measured["dead_time_ns"] == pytest.approx(HIDDEN["dead_time_ns"], rel=0.1)


@pytest.mark.parametrize("name", ["dark", "characteristic", "modulation", "link"])
def test_a_sound_unit_passes(rig, name):
    report = report_of(rig, name)
    assert (report.verdict, report.measured) == ("Passed", {})


def test_a_noisy_tube_fails_the_dark_test(rig, monkeypatch):
    monkeypatch.setattr(tubes, "_DARK_PER_S", tubes._DARK_PER_S * [1, 1, 50, 1])
    (fault,) = report_of(rig, "dark").faults
    assert fault.endswith(" in C")


def test_a_threshold_off_the_plateau_fails_and_a_better_one_is_offered(make_rig):
    rig = make_rig(quick_instrument(threshold_mv=(0.5, 1.4, 0.5, 0.5))).connect()
    report = report_of(rig, "characteristic")
    assert "the threshold is off the plateau in B" in report.faults
    a, b, c, d = report.measured["threshold_mv"]
    assert (a, c, d) == (0.5, 0.5, 0.5)
    assert 0.4 < b < 0.95


def test_a_channel_with_light_that_is_not_modulated_fails_the_statistical_test(rig, monkeypatch):
    monkeypatch.setattr(tubes, "_DARK_PER_S", tubes._DARK_PER_S * [1, 1000, 1, 1])
    assert "another index than the rest in B" in report_of(rig, "modulation").faults


def test_a_line_that_loses_a_block_fails_the_link_test(rig, monkeypatch):
    start = rig.emulator._start_series

    def spoil_the_third(master):
        start(master)
        if round(rig.emulator.clock_s) == 2:
            rig.emulator._garble_next_block()

    monkeypatch.setattr(rig.emulator, "_start_series", spoil_the_third)
    report = report_of(rig, "link")
    assert report.faults == ("blocks lost: 1",)
    assert report.findings == ("29 of 30 series came whole.",)
