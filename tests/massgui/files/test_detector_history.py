from pathlib import Path

import pytest

from massgui.errors import InputError
from massgui.files.detector_history import PastTest, append_test, history_path, read_history

SAMPLE = Path(__file__).parents[2] / "samples" / "detector-tests-1" / "detector-tests.jsonl"
TEST = PastTest(1768467600, "Dark\ncounts", ("noisy",), ("A 35 ±1",), {"non_poisson": (1.0,) * 4})


def test_the_first_version_still_opens():
    dark, noise = read_history(SAMPLE, pytest.fail)
    assert (dark.time_s, dark.name, dark.verdict[:16]) == (
        1768467600,
        "Dark counts",
        "Failed: over 500",
    )
    assert (noise.verdict, noise.measured["dead_time_ns"]) == ("Passed", (16.2, 17.9, 15.1, 17.0))


def test_emulated_tests_stay_apart_from_real_ones(tmp_path):
    emulated = PastTest(1768467700, "Link test", emulated=True)
    append_test(tmp_path, TEST)
    append_test(tmp_path, emulated)
    assert read_history(history_path(tmp_path, False), pytest.fail) == [TEST]
    assert read_history(history_path(tmp_path, True), pytest.fail) == [emulated]


@pytest.mark.parametrize("damage", ['{"format_version": 1, "time_u', "[]", "\0\0\0", "[" * 5000])
def test_a_torn_line_costs_no_other(tmp_path, damage):
    path, warnings = history_path(tmp_path, False), []
    append_test(tmp_path, TEST)
    path.write_text(path.read_text() + damage)
    append_test(tmp_path, TEST)
    assert read_history(path, warnings.append) == [TEST, TEST]
    assert ["line 2" in warning for warning in warnings] == [True]


def test_a_later_version_asks_for_an_upgrade(tmp_path):
    (tmp_path / "history").write_text('{"format_version": 2}\n')
    with pytest.raises(InputError, match="upgrade massgui"):
        read_history(tmp_path / "history", pytest.fail)
