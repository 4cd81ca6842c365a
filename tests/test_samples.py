"""Files as each released format version wrote them. Add samples; never change one."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from device.mass.table import emulator_table
from massgui.files.command_table import load_command_table
from massgui.files.instrument.reading import load_instrument
from massgui.files.settings import load_settings, settings_path

VERSIONS = sorted(Path(__file__).with_name("samples").glob("version-*"))
# Better restoration may change the layers, but never what was measured.
MEASURED = ("time_utc", "star", "samples", "emulated", "flux_A", "background_D", "s2_AB", "strehl")

pytestmark = pytest.mark.parametrize("sample", VERSIONS, ids=lambda path: path.name)


def test_a_night_opens_whole_with_its_corrections(sample, run):
    (night,) = sample.glob("20??-??-??")
    stored, ran = (
        list(csv.DictReader((night / "results.csv").read_text().splitlines())),
        run("reduce", night),
    )
    assert (ran.status, ran.err) == (0, "")
    assert set(stored[0]) <= set(ran.rows[0])
    # With the corrections, the background follows the twilight.
    uncorrected = run("reduce", night, "--corrections", "off")
    assert [[x[name] for name in MEASURED] for x in uncorrected.rows] == [
        [x[name] for name in MEASURED] for x in stored
    ]
    for name in ("seeing_free_arcsec", "seeing_total_arcsec"):
        assert ran.column(name) == pytest.approx([float(x[name]) for x in stored], rel=0.1)
    assert "seeing_total_arcsec,2," in run("stats", night / "results.csv").out
    assert set(json.loads((sample / "latest.json").read_text())) <= {"format_version", *ran.rows[0]}


def test_an_instrument_file(sample):
    instrument = load_instrument(str(next(sample.glob("*/instrument.toml"))))
    assert (instrument.accumulation_s, instrument.dimm_baseline_mm) == (10, 171)


def test_a_command_table(sample):
    assert load_command_table(str(sample / "commands.toml")).counter == emulator_table().counter


def test_settings(sample):
    shutil.copy(sample / "settings.toml", settings_path())
    settings = load_settings()
    assert (settings.port, settings.night_vision, settings.recent) == ("COM3", True, ["a night"])
