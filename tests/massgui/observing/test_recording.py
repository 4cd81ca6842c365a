import json
import os
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from device.emulator.sky import ReplayedSky
from massgui.cli.main import main
from massgui.errors import InputError
from massgui.observing import commands
from massgui.observing.conditions import Level
from massgui.sky.stars import bright_stars, find_star
from tests.massgui.support.disk import BROKEN, FULL, HUNG, FaultyDisk
from tests.massgui.support.rig import MIDNIGHT, measuring, quick_instrument

SHORT = quick_instrument(accumulation_s=20)


def reduced(capsys, *arguments):
    assert main(["reduce", *map(str, arguments)]) == 0
    return capsys.readouterr().out


def test_reduce_gives_the_rows_that_were_shown_and_the_night_is_marked(rig, capsys):
    rig.observe(duration_s=120)
    table = rig.table()
    assert reduced(capsys, rig.folder) == (rig.folder / "results.csv").read_text()
    shown = [x.seeing_free_arcsec.value for x in rig.results.rows]
    assert [float(x["seeing_free_arcsec"]) for x in table] == pytest.approx(shown, rel=1e-5)
    assert [(x["samples"], x["flags"], x["emulated"]) for x in table] == [("60", "", "1")] * 2
    assert rig.folder == rig.data_dir / "emulated" / "2026-01-15"
    assert "EMULATED" in rig.record().splitlines()[0]
    assert {"instrument.toml", "response.crv", "night.log"} < {x.name for x in rig.folder.iterdir()}
    assert "High voltage 800 V, unit at 8 °C" in (rig.folder / "night.log").read_text("utf-8")
    latest = json.loads((rig.folder.parent / "latest.json").read_text())
    assert latest["time_utc"] == table[-1]["time_utc"]
    assert latest["r2"] == float(table[-1]["r2"])


def test_the_emulated_clock_starts_at_dusk(rig):
    sun = rig.engine.request.instrument.site.sun_altitude_deg(rig.status.time_s)
    assert -12.5 < sun < -12
    assert datetime.fromisoformat("2026-01-15T13:00Z").timestamp() < rig.status.time_s


def test_starting_again_appends_even_after_a_line_was_cut_off(make_rig):
    first = make_rig(SHORT).connect()
    first.observe(duration_s=40)
    earlier, record = first.table(), next(first.folder.glob("*.stm"))
    cut = record.read_bytes().rpartition(b"\nM")[0][:-3]
    record.write_bytes(cut)
    second = make_rig(SHORT).connect()
    second.observe(duration_s=20)
    table = second.table()
    assert record.read_bytes().startswith(cut)
    assert table[0] == earlier[0]
    assert [x["samples"] for x in table] == ["20", "19", "20"]
    assert sorted(x["time_utc"] for x in table) == [x["time_utc"] for x in table]
    assert second.said("the line is skipped", Level.WARNING)


def test_two_copies_cannot_share_a_night(make_rig):
    first = make_rig(SHORT).connect()
    first.observe(duration_s=5)
    second = make_rig(SHORT).connect()
    with pytest.raises(InputError, match="another massgui is recording this night"):
        second.observe(duration_s=5)
    assert not second.emulator.high_voltage


def test_raw_counts_are_kept_unchanged(make_rig):
    counts = np.random.default_rng(0).poisson(200, (12_000, 4)).astype(np.uint16)
    rig = make_rig(SHORT, ReplayedSky(counts, np.ones(4))).connect()
    rig.send(commands.UseDataFolder(rig.data_dir, raw_counts=True))
    rig.observe(duration_s=12)
    rig.engine.close()
    np.testing.assert_array_equal(np.load(next(rig.folder.glob("counts-*.npy"))), counts)


def test_the_record_is_synced_at_each_accumulation(make_rig, monkeypatch):
    rig, synced, fsync = make_rig(SHORT).connect(), [], os.fsync

    def noting(descriptor):
        if os.path.samestat(os.fstat(descriptor), next(rig.folder.glob("*.stm")).stat()):
            synced.append(rig.record().count("\nm "))
        fsync(descriptor)

    rig.observe(duration_s=1)
    monkeypatch.setattr(os, "fsync", noting)
    rig.observe(duration_s=60)
    rig.engine.close()
    assert np.diff([6, *synced]).max() <= 30
    assert synced[-1] == rig.record().count("\nm ")


def test_what_a_full_disk_refuses_is_shown_and_written_later(make_rig, monkeypatch):
    rig = make_rig(SHORT).connect()
    disk = FaultyDisk(rig.data_dir, rig.scheduler, monkeypatch)
    rig.when(measuring(0.5), lambda: setattr(disk, "fault", FULL))
    rig.observe(duration_s=60)
    rig.wait_until(lambda: len(rig.results.rows) == 3)
    assert rig.said("the disk is full", Level.ERROR)
    assert rig.record().count("\nm ") < 25
    disk.mend()
    rig.engine.close()
    assert rig.record().count("\nm ") == 65


def test_a_correction_restores_the_night_and_leaves_the_record_alone(make_rig, capsys):
    rig = make_rig(SHORT).connect()
    rig.observe(duration_s=40)
    rig.wait_until(lambda: len(rig.results.rows) == 2)
    before, record = rig.results.rows[0], rig.engine.read_record(0)
    rig.send(commands.Apply(SHORT.changed({"scatter": (0, 0.12, 0, 0), "grid_km": (1, 4, 16)})))
    rig.wait_until(lambda: rig.results.heights_km == (1, 4, 16))
    assert rig.results.rows[0].indices[1] > 1.25 * before.indices[1]
    table = rig.table()
    assert "J_4km" in table[0]
    assert rig.record().encode() == record
    assert reduced(capsys, rig.folder) == (rig.folder / "results.csv").read_text()

    again = make_rig(SHORT).connect()
    again.observe(duration_s=1)
    assert again.engine.request.instrument.scatter == (0, 0.12, 0, 0)
    assert again.said("corrections stored with this night", Level.WARNING)


def test_new_hardware_settings_begin_with_the_next_accumulation(make_rig):
    rig = make_rig(SHORT).connect()
    changed = SHORT.changed({"exposure_ms": 2.0, "high_voltage_v": 820})
    rig.when(measuring(0.3), lambda: rig.send(commands.Apply(changed)))
    rig.observe(duration_s=40)
    first, second = rig.table()
    assert (first["samples"], second["samples"], second["flags"]) == ("20", "20", "")
    assert float(second["flux_D"]) == pytest.approx(float(first["flux_D"]), rel=0.03)
    before, _, after = rig.record().partition("Exposition = 2.0")
    assert before.count("\nm ") == 25
    assert "HighVoltage = 820.0" in before.rpartition("\nm ")[2] + after


@pytest.mark.parametrize("fault", [FULL, BROKEN, HUNG])
def test_what_a_disk_never_takes_is_rescued_without_reading_that_disk(
    make_rig, monkeypatch, run, fault
):
    rig = make_rig(SHORT).connect()
    disk = FaultyDisk(rig.data_dir, rig.scheduler, monkeypatch)
    rig.when(
        lambda x: len(rig.results.rows) == 1 and x.progress == 0.5,
        lambda: setattr(disk, "fault", fault),
    )
    rig.observe(duration_s=80)
    rig.close()
    (rescued,) = Path.home().glob("rescued-*")
    assert rig.said(f"saved in {rescued}", Level.ERROR)
    rows = run("reduce", rescued, "--accumulation", 20).rows
    shown = [x.seeing_free_arcsec.value for x in rig.results.rows[1:]]
    assert [float(x["seeing_free_arcsec"]) for x in rows] == pytest.approx(shown, rel=1e-5)
    assert [(x["samples"], x["flags"]) for x in rows] == [("20", "")] * 3
    disk.mend()


def test_restoration_goes_on_after_a_read_error(make_rig, monkeypatch):
    rig = make_rig(SHORT).connect()
    monkeypatch.setattr("massgui.observing.recording.record_file._KEPT_BYTES", 0)
    disk = FaultyDisk(rig.data_dir, rig.scheduler, monkeypatch)
    done = rig.send(commands.Observe(duration_s=140))
    rig.wait_until(lambda: len(rig.results.rows) == 2)
    rig.wait(0.2)
    disk.fault = BROKEN
    rig.send(commands.Apply(SHORT.changed({"grid_km": (1, 4, 16)})))  # it must read it all again
    rig.wait_until(lambda: "restoration_stopped" in rig.conditions, patience_s=2)
    disk.mend()
    assert rig.result(done)
    assert "restoration_stopped" not in rig.conditions
    assert [x["samples"] for x in rig.table() if x["J_4km"]] == ["20"] * 7


def test_latest_json_has_the_conditions_that_hold_and_keeps_the_last_row(real_rig):
    rig = real_rig(MIDNIGHT)
    rig.observe(duration_s=20)
    rig.close()
    rig = real_rig(MIDNIGHT + 600)
    rig.switches.cable_pulled = True
    rig.wait(5)
    latest = json.loads((rig.data_dir / "latest.json").read_text())
    assert [(x["name"], x["level"]) for x in latest["conditions"]] == [("link_lost", "error")]
    assert latest["samples"] == 20
    rig.switches.cable_pulled = False
    rig.wait(70)
    later = json.loads((rig.data_dir / "latest.json").read_text())
    assert later["conditions"] == []
    assert later["updated_utc"] > "2026-01-15T19:40:55"


def test_a_table_that_is_locked_does_not_stop_latest_json(make_rig):
    rig = make_rig(SHORT).connect()
    rig.observe(duration_s=1)
    rig.wait(1)
    (rig.folder / "results.csv").unlink()
    (rig.folder / "results.csv").mkdir()
    rig.observe(duration_s=20)
    rig.wait(1)
    latest = json.loads((rig.folder.parent / "latest.json").read_text())
    assert latest["samples"] == 20
    assert [x["name"] for x in latest["conditions"]] == ["table_not_written"]


def test_a_background_from_another_voltage_is_not_used_unflagged(make_rig):
    rig = make_rig(SHORT).connect()
    rig.run(commands.RunScenario("BN"))
    rig.send(commands.ChooseStar(find_star("Mirfak", bright_stars())))
    rig.send(commands.Apply(SHORT.changed({"high_voltage_v": 700})))
    rig.run(commands.RunScenario("N"))
    assert rig.status.background is None
    first, second = rig.table()
    assert first["flags"] == ""
    assert "background" in second["flags"]
