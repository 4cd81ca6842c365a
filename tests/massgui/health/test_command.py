"""`massgui health` on records whose constants are stated wrongly."""

from datetime import date

import pytest
from filelock import FileLock

from massgui.files.detector_history import PastTest, append_test
from massgui.files.night import NightFolder, corrections_path, read_corrections
from tests.massgui.support.commands import PAIR, long_night

FLAT = ("--spectrum", "flat", "--pressure", "0")
WRONG_CLAIM = "P 2020-03-19 23:59:49 Channels/Scatter/ChannelC = 0.2\n"


@pytest.fixture
def folder(tmp_path):
    """A night whose record claims scattered light that the unit does not have."""
    folder = NightFolder.under(tmp_path, date(2020, 3, 19), emulated=False)
    folder.path.mkdir()
    folder.record.write_text(WRONG_CLAIM + long_night(3))
    folder.table.write_text("the table as it was restored in the night\n")
    return folder


def test_a_better_value_is_advised_and_nothing_is_changed(run, folder):
    ran = run("health", folder.path, *FLAT)
    assert (ran.status, ran.rows[0]["night"]) == (0, "2020-03-19")
    assert ran.column("scatter_C") == pytest.approx([0], abs=0.03)
    assert "detectors.scatter = [" in ran.err
    assert not corrections_path(folder.record).exists()
    assert folder.table.read_text().startswith("the table as it was")


def test_storing_restores_the_night_again_and_leaves_the_record(run, folder):
    recorded, before = folder.record.read_bytes(), run("reduce", folder.record)
    assert run("health", folder.path, "--store", *FLAT).status == 0
    assert read_corrections(folder.record)["scatter"] == pytest.approx([0] * 4, abs=0.03)
    assert folder.record.read_bytes() == recorded
    assert folder.table.read_text() == run("reduce", folder.record).out != before.out
    assert "nothing has been stored" in run("health", folder.path, "--store", *FLAT).err


def test_a_night_that_is_being_recorded_is_left_alone(run, folder):
    with FileLock(folder.lock):
        ran = run("health", folder.path, "--store", *FLAT)
    assert ran.status == 1
    assert "still recording this night" in ran.err
    assert not corrections_path(folder.record).exists()


def test_one_nights_values_never_go_to_another_in_the_same_file(run, tmp_path):
    record = tmp_path / "two.stm"
    record.write_text(WRONG_CLAIM + long_night(3) + long_night(3, days_later=1))
    ran = run("health", record, "--store", *FLAT)
    assert [row["night"] for row in ran.rows] == ["2020-03-19", "2020-03-20"]
    assert ran.status == 1
    assert "give each night a file of its own" in ran.err
    assert not corrections_path(record).exists()


def test_a_detector_test_is_reported_while_its_latest_run_has_failed(run, folder, tmp_path):
    folder.record.write_text(PAIR.read_text()[:20_000].rpartition("\n")[0] + "\n")
    append_test(tmp_path, PastTest(1.6e9, "Dark counts", faults=("B counts 900 a second",)))
    assert "B counts 900 a second" in run("health", tmp_path).err
    append_test(tmp_path, PastTest(1.7e9, "Dark counts"))
    assert "Dark counts" not in run("health", tmp_path).err


def test_finished_profiles_are_refused_with_the_reason(run):
    assert run("health", PAIR.with_name("atmos-12.txt")).refused("restored already")
