import gzip
import subprocess
import sys

import numpy as np
import pytest

from tests.massgui.support.commands import PAIR, long_night, moved

TEXT = PAIR.read_text()
LINES = TEXT.splitlines(keepends=True)


@pytest.fixture
def reduce_text(run, tmp_path):
    def reduce(content, *options):
        path = tmp_path / "night.stm"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return run("reduce", path, *options)

    return reduce


def test_a_record_gives_a_row_for_each_minute(run, tmp_path):
    own = tmp_path / "own.toml"
    own.write_text(f"[optics]\nresponse = '{PAIR.with_name('response.crv')}'")
    ran = run("reduce", PAIR, "--instrument", own, "--spectrum", "flat")
    assert (ran.status, ran.err) == (0, "")
    assert [x["time_utc"][:19] for x in ran.rows] == [f"2020-03-20T00:0{n}:30" for n in range(3)]
    assert ran.column("airmass") == pytest.approx([1 / np.cos(np.radians(35))] * 3, abs=0.003)
    assert ran.column("background_D") == pytest.approx([1.5] * 3, abs=0.02)
    assert np.mean(ran.column("seeing_free_arcsec")) == pytest.approx(0.3754, rel=0.15)


@pytest.mark.parametrize(
    "saved",
    [
        lambda x: gzip.compress(x.encode()),
        lambda x: x.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda x: x.replace("\n", "\r").encode("utf-16"),
        lambda x: ("Night of São Paulo\n\n" + x.replace("\n", "\n\n")).encode("cp1252"),
        lambda x: x.replace("Optics/Common/Magnification", "OPTICS / common/magnification"),
        lambda x: x.replace(" ", "\t").replace("2020-03-", "2020/03/"),
    ],
)
def test_it_does_not_matter_how_the_record_was_saved(run, reduce_text, saved):
    assert reduce_text(saved(TEXT)) == run("reduce", PAIR)


@pytest.mark.parametrize(
    "damage",
    [
        lambda x: x[:150] + "\n",
        lambda x: x.replace(" 0.0", " 0.x", 1),
        lambda x: x.replace("2020-03", "2020-13"),
        lambda x: x[:22] + "nan" + x[x.index(" ", 22) :],
    ],
)
def test_a_damaged_line_is_skipped_and_named(reduce_text, damage):
    ran = reduce_text("".join([*LINES[:49], damage(LINES[49]), *LINES[50:]]))
    assert "night.stm, line 50:" in ran.err
    assert ran.out == reduce_text("".join(LINES[:49] + LINES[50:])).out
    assert ran.column("samples") == [59, 60, 60]


def test_a_record_that_is_cut_off_keeps_its_whole_lines(reduce_text):
    assert reduce_text(TEXT[:-100]).column("samples") == [60, 60, 59]
    ran = reduce_text(gzip.compress(TEXT.encode())[:-3000])
    assert "cut off" in ran.err
    assert ran.column("samples")[:2] == [60, 60]


@pytest.mark.parametrize("join", [str.encode, lambda x: x.rstrip().encode()])
def test_joined_records_give_the_rows_of_both(reduce_text, join):
    second = moved(TEXT, 86164)
    apart = reduce_text(TEXT).rows + reduce_text(second).rows
    assert reduce_text(join(TEXT) + join(second)).rows == apart
    assert reduce_text(gzip.compress(join(TEXT)) + gzip.compress(join(second))).rows == apart


def test_settings_that_change_in_the_night_hold_from_there_on(reduce_text):
    mark = "M 2020-03-20 00:02:00"
    change = "P 2020-03-20 00:02:00 Optics/Common/Magnification = 15\n"
    rows = reduce_text(TEXT.replace(mark, change + mark)).rows
    assert rows[:2] == reduce_text(TEXT).rows[:2]
    assert rows[2] == reduce_text(TEXT.replace("= 16.2", "= 15")).rows[2]
    assert rows[2] != reduce_text(TEXT).rows[2]


def test_the_records_optics_win_unless_the_instrument_is_preferred(run, reduce_text):
    other = TEXT.replace("= 16.2", "= 15")
    assert reduce_text(other).rows != run("reduce", PAIR).rows
    assert reduce_text(other, "--prefer-instrument").rows == run("reduce", PAIR).rows


def test_the_users_own_spectra_are_used(run, tmp_path):
    (tmp_path / "spectra").mkdir()
    (tmp_path / "own.toml").write_text('[optics]\nspectra = "spectra"')
    own = ("reduce", PAIR, "--instrument", tmp_path / "own.toml")
    assert "no spectrum 'A05'" in run(*own).err
    (tmp_path / "spectra" / "A05.SP").write_text("300 1\n900 1\n")
    assert run(*own) == run("reduce", PAIR, "--spectrum", "flat")
    assert run(*own).out != run("reduce", PAIR).out


def test_cn2_is_the_intensity_over_the_layers_thickness(run):
    ran = run("reduce", PAIR, "--grid", "6", "--cn2")
    thickness_m = 4000 * (2**0.5 - 2**-0.5)
    for name in ("_4km", "_4km_err"):
        expected = np.array(ran.column(f"J{name}")) / thickness_m
        assert ran.column(f"Cn2{name}") == pytest.approx(expected, rel=1e-4, abs=0)


def test_jobs_give_the_same_rows_and_one_bad_night_does_not_stop_the_rest(run, tmp_path):
    for day in range(4):
        (tmp_path / f"20032{day}-mass.stm").write_text(long_night(6, day))
    (tmp_path / "200321-mass.stm").write_bytes(bytes(1000))
    alone, together = run("reduce", tmp_path), run("reduce", tmp_path, "--jobs", 2)
    assert alone == together
    assert alone.refused("200321-mass.stm", "not a text file")
    assert len(alone.rows) == 18


@pytest.mark.parametrize(
    ("header", "between", "order", "encoding"),
    [
        ("", ",", [0, 1, 2, 3], "utf-8"),
        ("Zähler\r\n\r\nD;c;B;a", ";", [3, 2, 1, 0], "cp1252"),
        ("A\tB\tC\tD", "\t", [0, 1, 2, 3], "utf-16"),
    ],
)
def test_counts_from_a_spreadsheet_give_what_the_array_gives(
    run, tmp_path, header, between, order, encoding
):
    counts = np.load(PAIR.with_name("counts.npy"))
    np.save(tmp_path / "counts.npy", counts)
    lines = [header, *(between.join(map(str, x)) for x in counts[:, order].tolist())]
    (tmp_path / "counts.csv").write_text("\r\n".join(lines), encoding, newline="")
    ran = run("reduce", tmp_path / "counts.csv", "--accumulation", 20)
    assert ran == run("reduce", tmp_path / "counts.npy", "--accumulation", 20)
    assert ran.rows[0]["flags"] == ""


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--grid", "1,1,2"], ["--grid", "repeated"]),
        (["--method", "n4"], ["--method", "n3"]),
        (["--accumulation", "2"], ["--accumulation", "5 s or more"]),
        (["--spectrum", "Q7"], ["Q7", "A0V"]),
        (["--instrument", "none.toml"], ["none.toml", "no such file"]),
        (["-o", PAIR], ["overwrite observed data"]),
    ],
)
def test_a_wrong_option_gets_one_line(run, options, words):
    assert run("reduce", PAIR, *options).refused(*words)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "the file is empty"),
        (b"PK\x03\x04 and so on", "workbook"),
        (b"1,2,3,4\n1,2,x,4\n", "line 2"),
        (b"1,2,3,4\n#DIV/0!,2,3,4\n", "line 2: #DIV/0!"),
        (b"\x93NUMPY broken", "damaged"),
        (b"m" * 3_000_000, "over 1 MB"),
        ("".join(LINES[:37]).encode(), "no m line follows"),
    ],
    ids=range(7),
)
def test_a_wrong_file_gets_one_line_and_no_table(reduce_text, content, words):
    ran = reduce_text(content)
    assert ran.refused("night.stm", words)
    assert ran.out == ""


def test_reducing_does_not_import_qt():
    code = f"from massgui.cli.main import *; main(['reduce', {str(PAIR)!r}]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "restoration" in modules
    assert "PySide6" not in modules


def test_weights_agree_with_pyweif(run):
    sky = PAIR.parent
    known = np.genfromtxt(sky / "weights.csv", delimiter=",", names=True)
    heights = ",".join(map(str, known["height_km"]))
    options = ("--instrument", sky / "instrument.toml", "--spectrum", "flat", "--grid", heights)
    ran = run("weights", *options)
    assert list(ran.rows[0]) == list(known.dtype.names)
    for name in known.dtype.names:
        assert ran.column(name) == pytest.approx(known[name], rel=0.003)


def test_the_response_of_a_grid_is_exact_at_a_node_and_blurred_by_noise(run):
    (exact,) = run("response", "--grid", "6", "--heights", "4").rows
    assert (float(exact["total"]), float(exact["J_4km"])) == pytest.approx((1, 1))
    (noisy,) = run("response", "--heights", "4", "--noise", PAIR).rows
    assert 0.4 < float(noisy["J_4km"]) < 0.95
