"""Seeded nights. `make test` plays a few dozen, `.ci/run` a few hundred, `make simulate` 2,000."""

import os

import pytest

from tests.simulation.night import SimulatedNight


def seeds():
    """MASSGUI_SEEDS is a number of seeds, or FIRST-LAST."""
    first, dash, last = os.environ.get("MASSGUI_SEEDS", "24").partition("-")
    return range(int(first), int(last) + 1) if dash else range(int(first))


def play(seed, folder, monkeypatch):
    night = SimulatedNight(seed, folder, monkeypatch)
    try:
        night.play()
    except Exception as error:
        replay = f"MASSGUI_SEEDS={seed}-{seed} .venv/bin/pytest tests/simulation/test_nights.py"
        error.add_note("\n".join([*night.story[-60:], f"To replay it: {replay}"]))
        raise
    return night


@pytest.mark.parametrize("seed", seeds())
def test_a_seeded_night(seed, tmp_path, monkeypatch, record_property):
    night = play(seed, tmp_path, monkeypatch)
    record_property("simulated_s", night.scheduler.time_s)
    record_property("sky_s", night.clock.wound_on_s + night.scheduler.time_s)
    record_property("whole_seconds", len(night.unit.whole_seconds))


def test_a_seed_replays_alike(tmp_path, monkeypatch):
    stories = []
    for folder in (tmp_path / "a", tmp_path / "b"):
        with monkeypatch.context() as patch:
            stories.append("\n".join(play(5, folder, patch).story).replace(str(folder), ""))
    assert stories[0] == stories[1]
    assert "fault" in stories[0]
