import re
from decimal import Decimal

import numpy as np
import pytest

from tests.massgui.support.commands import PAIR, SKIES, SKY_NAMES

GRIDS = {6: "0.5,1,2,4,8,16", 12: "0.5,0.75,1,1.5,2,3,4,6,8,12,16,24"}
TEXT = PAIR.read_text()


@pytest.fixture
def atmos(run, tmp_path):
    (tmp_path / "a05.sp").write_text("200 1\n1200 1\n")
    curve = PAIR.with_name("response.crv")

    def stand_in(text, *options):
        flags = ("-a60", f"-r{curve}", f"-c{curve}", f"-s{tmp_path}", *options)
        return run("atmos", *flags, stdin=text.encode())

    return stand_in


def lines(text, kinds):
    text = re.sub(r"(?<=\.\d{3})-", " -", text)  # atmos leaves no blank before a negative index
    return [line.split() for line in text.splitlines() if line[0] in kinds]


@pytest.mark.parametrize("layers", GRIDS)
@pytest.mark.parametrize("sky", SKY_NAMES)
def test_its_lines_agree_with_those_of_atmos(atmos, request, sky, layers):
    folder = SKIES if layers == 12 else request.getfixturevalue("shared") / "skies"
    theirs = (folder / sky / f"atmos-{layers}.txt").read_text()
    ran = atmos((SKIES / sky / "night.stm").read_text(), f"-Z{GRIDS[layers]}")
    assert (ran.status, ran.err) == (0, "")
    for ours, known in zip(lines(ran.out, "MFIATR"), lines(theirs, "MFIATR"), strict=True):
        assert (ours[:3], len(ours)) == (known[:3], len(known))
        if known[0] == "T":
            got, want = (np.array(x[8::3], dtype=float) for x in (ours, known))
            assert np.abs(got - want).max() < 0.01 * want.sum()
            assert float(ours[5]) == pytest.approx(float(known[5]), rel=0.02)
        elif known[0] in "FI":
            for got, want in zip(ours[3:23:2], known[3:23:2], strict=True):
                last_digit = 10.0 ** Decimal(want).as_tuple().exponent
                assert float(got) == pytest.approx(float(want), rel=0.01, abs=1.01 * last_digit)


def test_the_settings_and_the_star_are_passed_on(atmos):
    assert lines(atmos(TEXT).out, "PO") == lines(TEXT, "PO")


def test_the_last_accumulation_is_not_lost(atmos):
    assert len(lines(atmos(TEXT[: TEXT.rindex("\nm ") + 1]).out, "T")) == 3


def test_a_latitude_of_minus_zero_degrees_keeps_its_sign(atmos):
    ran = atmos(TEXT.replace("Latitude = 0 0 0", "Latitude = -0 30 0"))
    airmass = float(lines(ran.out, "M")[1][4])
    assert airmass == pytest.approx(1 / np.cos(np.radians(35.5)), abs=0.002)


def test_other_exposures_come_out_right(atmos):
    """Twice the exposure and twice the dead time are the same counts."""
    slow = TEXT.replace("Exposition = 1", "Exposition = 2")
    for ns in (15, 16, 17, 18):
        slow = slow.replace(f"= {ns}\n", f"= {2 * ns}\n")
    usual, ours = atmos(TEXT).out, atmos(slow).out
    assert lines(ours, "T") == lines(usual, "T")
    flux_per_ms = [float(lines(x, "F")[1][9]) for x in (usual, ours)]
    assert flux_per_ms[1] == pytest.approx(flux_per_ms[0] / 2, rel=1e-3)


def test_a_star_below_the_horizon_gets_a_warning_and_no_profile(atmos):
    ran = atmos(TEXT.replace("Test 11 53", "Test 23 53"))
    assert "below the horizon" in ran.err
    assert lines(ran.out, "T") == []


def test_wrong_input_gets_one_line(atmos):
    assert atmos("hello\n").refused("standard input", ".stm")
    assert atmos(TEXT, "-Z1,x").refused("-Z", "not a number")
