"""Better constants are advised only where they serve the whole night."""

from massgui.files.instrument.reading import default_instrument
from massgui.files.night import read_corrections
from tests.massgui.support.nights import on_one_star


def test_a_fault_that_began_late_does_not_spoil_the_earlier_minutes(run, tmp_path):
    recording = on_one_star(default_instrument(), 1.7)
    recording.observe(3)
    recording.switches.scattered_light = True
    recording.observe(2)
    (record := tmp_path / "night.stm").write_text(recording.text)
    ran = run("health", record, "--store")
    assert read_corrections(record) == {}
    assert "scattered_light" in ran.rows[0]["causes"]
    assert "EMULATED" in ran.err
    assert "no other value suits the whole night" in ran.err
