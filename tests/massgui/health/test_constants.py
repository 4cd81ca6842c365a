"""Better constants are advised only where they serve the whole night."""

import pytest

from massgui.files.instrument.reading import default_instrument
from massgui.files.night import read_corrections
from tests.massgui.support.nights import on_one_star


def stored(run, tmp_path, recording):
    (record := tmp_path / "night.stm").write_text(recording.text)
    return run("health", record, "--store"), read_corrections(record)


def test_afterpulses_are_cured_by_the_stored_value(run, tmp_path):
    recording = on_one_star(default_instrument(), 1.7)
    recording.switches.afterpulses = True  # they add 0.15 in A
    recording.observe(3)
    ran, corrections = stored(run, tmp_path, recording)
    assert ran.rows[0]["causes"] == "detector_constants"
    assert "channel A" in ran.err
    assert corrections == {"non_poisson": pytest.approx((1.18, 1.02, 1.04, 1.01), abs=0.025)}
    assert {row["flags"] for row in run("reduce", tmp_path / "night.stm").rows} == {""}


def test_a_fault_that_began_late_does_not_spoil_the_earlier_minutes(run, tmp_path):
    recording = on_one_star(default_instrument(), 1.7)
    recording.observe(3)
    recording.switches.scattered_light = True
    recording.observe(2)
    ran, corrections = stored(run, tmp_path, recording)
    assert corrections == {}
    assert "no other value suits the whole night" in ran.err
