import re
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest

from tests.massgui.support.commands import PAIR, SKIES, SKY_NAMES, moved
from tests.restoration.support.reference import read_truth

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
def test_its_lines_agree_with_those_of_atmos(atmos, sky, layers):
    theirs = (SKIES / sky / f"atmos-{layers}.txt").read_text()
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


def test_the_a_line_has_the_true_seeing_without_n3s_false_layers(atmos):
    seeings = [float(line[3]) for line in lines(atmos(TEXT, f"-Z{GRIDS[12]}").out, "A")]
    assert np.mean(seeings) == pytest.approx(read_truth("pair")["seeing_free_arcsec"], rel=0.05)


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


def test_the_long_options_are_the_short_ones(run, atmos, tmp_path):
    curve = PAIR.with_name("response.crv")
    short = atmos(TEXT, "-a120", "-Z1,4,16", "-x9")
    options = ["--accum-time=120", "--profile-grid", "1,4,16", "--chi2=9"]
    options += [f"--mass-response={curve}", f"--ccd-response={curve}", f"--spectra-dir={tmp_path}/"]
    assert run("atmos", *options, stdin=TEXT.encode()) == short
    assert [line[4] for line in lines(short.out, "T")] == ["3", "3"]


@pytest.mark.parametrize(
    ("options", "warned"),
    [
        (["-w", "-b5"], ["-b", "-w"]),
        (["-vw", "-t", "0.1"], ["-t", "-w", "-v"]),
        (["--dump-weight", "--background-threshold=5", "--tikhonov-alpha=0"], ["-b", "-t", "-w"]),
        (["-Z0,0.5,1,2,4,8,16"], ["-Z:"]),
    ],
)
def test_an_option_that_cannot_be_honoured_gets_a_warning(atmos, options, warned):
    ran = atmos(TEXT, *options)
    assert (ran.status, ran.out) == (0, atmos(TEXT).out)
    assert [line.split()[2] for line in ran.err.splitlines()] == warned


def test_curves_in_angstrom_get_a_warning(atmos, tmp_path):
    for name in ("mass.crv", "ccd.crv", "a05.sp"):
        (tmp_path / name).write_text("3300 1\n6200 1\n")
    ran = atmos(TEXT, f"-r{tmp_path}/mass.crv", f"-c{tmp_path}/ccd.crv")
    assert (len(lines(ran.out, "T")), ran.err.count("are read as ångström")) == (3, 3)


def test_a_background_is_kept_for_the_whole_night(atmos):
    sky, mark, star = TEXT.partition("M 2020-03-20 00:00:00 Normal")
    ran = atmos(moved(sky, -8 * 3600) + mark + star)
    assert ran.err == ""
    assert lines(ran.out, "IATR") == lines(atmos(TEXT).out, "IATR")


def test_a_night_without_a_background_gets_one_warning(atmos):
    ran = atmos(TEXT.replace(" Background\n", " Flux\n"))
    assert ["M Background" in line for line in ran.err.splitlines()] == [True]
    assert len(lines(ran.out, "T")) == 3


def test_the_minutes_before_a_fault_are_printed(atmos):
    ran = atmos(TEXT + "P 2020-03-20 00:03:00 massgui/FormatVersion = 99\n")
    assert ran.refused("upgrade massgui")
    assert len(lines(ran.out, "T")) == 3


def test_a_live_pipe_gets_each_minute_at_once_and_the_same_numbers_as_a_file(run):
    first, *minutes = re.split(r"(?<= Normal\n)", TEXT)
    command = [sys.executable, "-m", "massgui", "atmos"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    printed = []
    with subprocess.Popen(command, **pipes) as process:
        process.stdin.write(first)
        for minute in minutes[:3]:
            process.stdin.write(minute)
            process.stdin.flush()
            for line in process.stdout:  # this would wait for ever on output that is held back
                printed.append(line)
                if line.startswith("R "):
                    break
    assert "".join(printed) == run("atmos", stdin=TEXT.encode()).out
