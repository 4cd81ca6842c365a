import errno
import json
import os
from datetime import datetime

import numpy as np
import pytest

from device.emulator.sky import ReplayedSky
from massgui.cli.main import main
from massgui.errors import InputError
from massgui.observing.events import Level
from massgui.observing.procedures.night import observe
from massgui.observing.recording import recorder
from tests.massgui.support.rig import measuring, quick_instrument

SHORT = quick_instrument(accumulation_s=20)


def reduced(capsys, *arguments):
    assert main(["reduce", *map(str, arguments)]) == 0
    return capsys.readouterr().out


def test_reduce_gives_the_rows_that_were_shown_and_the_night_is_marked(rig, capsys):
    rig.run(observe, duration_s=120)
    table = rig.table()
    assert reduced(capsys, rig.folder) == (rig.folder / "results.csv").read_text()
    shown = [x.seeing_free_arcsec.value for x in rig.results.rows]
    assert [float(x["seeing_free_arcsec"]) for x in table] == pytest.approx(shown, rel=1e-5)
    assert [(x["samples"], x["flags"], x["emulated"]) for x in table] == [("60", "", "1")] * 2
    assert rig.folder == rig.wishes.data_dir / "emulated" / "2026-01-15"
    assert "EMULATED" in rig.record().splitlines()[0]
    assert {"instrument.toml", "response.crv", "night.log"} < {x.name for x in rig.folder.iterdir()}
    assert "High voltage 800 V, unit at 8 °C" in (rig.folder / "night.log").read_text("utf-8")
    latest = json.loads((rig.folder.parent / "latest.json").read_text())
    assert latest["time_utc"] == table[-1]["time_utc"]
    assert latest["r2"] == float(table[-1]["r2"])


def test_the_emulated_clock_starts_at_dusk(rig):
    sun = rig.wishes.instrument.site.sun_altitude_deg(rig.engine.status.time_s)
    assert -12.5 < sun < -12
    assert datetime.fromisoformat("2026-01-15T13:00Z").timestamp() < rig.engine.status.time_s


def test_starting_again_appends_even_after_a_line_was_cut_off(make_rig):
    first = make_rig(SHORT).connect()
    first.run(observe, duration_s=40)
    earlier, record = first.table(), next(first.folder.glob("*.stm"))
    cut = record.read_bytes().rpartition(b"\nM")[0][:-3]
    record.write_bytes(cut)
    second = make_rig(SHORT).connect()
    second.run(observe, duration_s=20)
    table = second.table()
    assert record.read_bytes().startswith(cut)
    assert table[0] == earlier[0]
    assert [x["samples"] for x in table] == ["20", "19", "20"]
    assert sorted(x["time_utc"] for x in table) == [x["time_utc"] for x in table]
    assert second.said("the line is skipped", Level.WARNING)


def test_two_copies_cannot_share_a_night(make_rig):
    first = make_rig(SHORT).connect()
    first.run(observe, duration_s=5)
    second = make_rig(SHORT).connect()
    with pytest.raises(InputError, match="another massgui is recording this night"):
        second.run(observe, duration_s=5)
    assert not second.emulator.high_voltage


def test_raw_counts_are_kept_unchanged(make_rig):
    counts = np.random.default_rng(0).poisson(200, (12_000, 4)).astype(np.uint16)
    rig = make_rig(SHORT, ReplayedSky(counts, np.ones(4))).connect()
    rig.wishes.raw_counts = True
    rig.run(observe, duration_s=12)
    rig.engine.close()
    np.testing.assert_array_equal(np.load(next(rig.folder.glob("counts-*.npy"))), counts)


def test_the_record_is_synced_at_each_accumulation(make_rig, monkeypatch):
    rig, synced, fsync = make_rig(SHORT).connect(), [], os.fsync

    def noting(descriptor):
        if os.path.samestat(os.fstat(descriptor), next(rig.folder.glob("*.stm")).stat()):
            synced.append(rig.record().count("\nm "))
        fsync(descriptor)

    rig.run(observe, duration_s=1)
    monkeypatch.setattr(os, "fsync", noting)
    rig.run(observe, duration_s=60)
    rig.engine.close()
    assert np.diff([6, *synced]).max() <= 30
    assert synced[-1] == rig.record().count("\nm ")


def test_what_a_full_disk_refuses_is_shown_and_written_later(make_rig, monkeypatch):
    def refuse(self):
        raise OSError(errno.ENOSPC, "No space left on device")

    rig = make_rig(SHORT).connect()
    rig.when(
        measuring(0.5), lambda: monkeypatch.setattr(recorder.Recorder, "_write_record", refuse)
    )
    rig.run(observe, duration_s=60)
    rig.wait_until(lambda: len(rig.results.rows) == 3)
    assert rig.said("the disk is full", Level.ERROR)
    assert rig.record().count("\nm ") < 25
    monkeypatch.undo()
    rig.engine.close()
    assert rig.record().count("\nm ") == 65


def test_a_correction_restores_the_night_and_leaves_the_record_alone(make_rig, capsys):
    rig = make_rig(SHORT).connect()
    rig.run(observe, duration_s=40)
    rig.wait_until(lambda: len(rig.results.rows) == 2)
    before, record = rig.results.rows[0], rig.engine.read_record(0)
    rig.engine.apply(SHORT.changed({"scatter": (0, 0.12, 0, 0), "grid_km": (1, 4, 16)}))
    rig.wait_until(lambda: rig.results.heights_km == (1, 4, 16))
    assert rig.results.rows[0].indices[1] > 1.25 * before.indices[1]
    table = rig.table()
    assert "J_4km" in table[0]
    assert rig.record().encode() == record
    assert reduced(capsys, rig.folder) == (rig.folder / "results.csv").read_text()

    again = make_rig(SHORT).connect()
    again.run(observe, duration_s=1)
    assert again.wishes.instrument.scatter == (0, 0.12, 0, 0)
    assert again.said("corrections stored with this night", Level.WARNING)


def test_new_hardware_settings_begin_with_the_next_accumulation(make_rig):
    rig = make_rig(SHORT).connect()
    changed = SHORT.changed({"exposure_ms": 2.0, "high_voltage_v": 820})
    rig.when(measuring(0.3), lambda: rig.engine.apply(changed))
    rig.run(observe, duration_s=40)
    first, second = rig.table()
    assert (first["samples"], second["samples"], second["flags"]) == ("20", "20", "")
    assert float(second["flux_D"]) == pytest.approx(float(first["flux_D"]), rel=0.03)
    before, _, after = rig.record().partition("Exposition = 2.0")
    assert before.count("\nm ") == 25
    assert "HighVoltage = 820.0" in after
