"""Errors are J in per cent, height in octaves, and θ0 and τ0 in per cent."""

import json
import subprocess
import sys

import pytest

from tests.massgui.support.commands import PAIR, long_night
from tests.massgui.support.scoring import atmos_errors, our_errors, rms_over_skies, seeing_errors


def test_our_scoring_gives_the_known_errors_of_atmos():
    assert rms_over_skies(atmos_errors) == pytest.approx([12.4, 0.55, 5.4, 22.8], rel=0.01)


def test_refined_on_the_reference_skies():
    assert (rms_over_skies(our_errors, "--method", "refined") < [5, 0.3, 2.5, 6]).all()


def test_n3_on_the_reference_skies():
    assert (rms_over_skies(our_errors) < [18.7, 0.67, 3, 8]).all()
    assert abs(our_errors("strong")[0]) < 8
    assert our_errors("strong", "--saturation", "off")[0] == pytest.approx(25, abs=5)


def test_the_default_methods_unbiased_seeing_is_within_two_per_cent():
    own, unbiased = rms_over_skies(seeing_errors)
    assert unbiased < 2 < own


def test_refined_on_raw_counts_by_the_outside_scorer(shared):
    command = ["--command", f"{sys.executable} -m massgui", "--method", "refined", "--json"]
    score = json.loads(subprocess.check_output([sys.executable, shared / "score", *command]))
    limits = {"J": 5, "height": 0.3, "theta0": 2.5, "tau0": 6}
    assert all(score["rms"]["massgui"][name] < limit for name, limit in limits.items())


def test_calibrate_advises_and_changes_nothing(run, tmp_path):
    """The record claims scattered light in C that the sky does not have."""
    claim = "P 2020-03-19 23:59:49 Channels/Scatter/ChannelC = 0.1\n"
    (night := tmp_path / "night.stm").write_text(claim + long_night(3))
    (own := tmp_path / "own.toml").write_text(f"[optics]\nresponse = '{PAIR.parent}/response.crv'")
    ran = run("calibrate", night, "--instrument", own, "--spectrum", "flat")
    assert ran.column("in_use")[4:] == [0, 0, 0.1, 0]
    assert ran.column("advised")[4:] == pytest.approx([0, 0, 0, 0], abs=0.02)
    assert "scatter = [0.0, 0.0, 0.0" in ran.err
    assert sorted(tmp_path.iterdir()) == [night, own]
