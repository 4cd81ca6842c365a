"""Exports, tables that a spreadsheet has saved again, joins and limits. All inputs are made up."""

import gzip
import math

import pytest

from massgui.files.folders import nights_in
from massgui.files.instrument.reading import load_instrument
from massgui.files.plain.dates import DateOrderError, date_order, parse_time
from massgui.pipeline.loading import load
from massgui.pipeline.reduction import Reduction
from massgui.sky.times import stamp
from tests.massgui.support.commands import PAIR

ESO_MASS = """
Date time,Free Atmosphere Seeing ["],MASS Tau0 [s]
2023-06-07T02:00:00,0.30,0.005
2023-06-07T02:01:20,0.40,0.006
2023-06-07T02:02:40,0,0

# A total of 3 records were found.
"""
ESO_DIMM = """
Date time,DIMM Seeing ["],Relative Flux RMS,Airmass
2023-06-07T02:00:09,0.7,0.003,1.1
2023-06-07T02:01:28,0.6,0.003,1.1
2023-06-07T02:02:47,0.9,0.003,1.1
2023-06-07T02:04:06,0.8,0.003,1.1

# A total of 4 records were found.
"""
TABLE = """time_utc,airmass,seeing_free_arcsec,theta0_arcsec,flags,J_1km,J_8km
2023-06-17T02:00:30Z,1.01595,0.313237,2.50802,,1e-14,8e-14
2023-06-17T02:01:30Z,1.01571,0.309859,2.45636,,2e-14,2e-14
"""
LAYERS = " 1e-14 2e-14 3e-14 0 5e-14 6e-14"
MAUNA_KEA = {
    "masspro": f"""2021 3 4 20 30 0{LAYERS} 0.40
2021 3 4 20 31 35{LAYERS} 0.50
2021 3 4 20 33 10 NaN NaN NaN NaN NaN NaN NaN
""",
    # The same accumulations are stamped later here, nearer to the next profile than to their own.
    "mass": "2021 3 4 20 31 5 0.41\n2021 3 4 20 32 40 0.51\n2021 3 4 20 34 15 0.61\n",
    "dimm": "2021 3 4 20 28 56 0.6\n2021 3 4 20 30 31 0.7\n2021 3 4 20 32 6 0.8\n",
}
ATMOS_298 = """P 2014-02-03 19:00:00 General/Site/Latitude = -32 22 33
A 2014-02-03 20:00:30 0.4 0.02 1.1 0.02 1e-13 0.03 8e-13 0.03 6 0.1 2.5 0.04 1 0.1 3 0.1 4 0.05
T 2014-02-03 20:00:30 V 2 1.5 0.4 1 4e-14 1e-15 8 6e-14 2e-15
W 2014-02-03 20:00:30 L 2 0.8 3.5 1 9.0 0.5 8 31.0 1.5
## FILTER out: T 2014-02-03 20:01:30 X 2 90 2.0 1 9e-13 1e-14 8 6e-13 2e-14
A 2014-02-03 20:02:30 0.4 0.02 1.2 0.02 1e-13 0.03 8e-13 0.03 6 0.1 2.4 0.04 1 0.1 3 0.1 5 0.05
T 2014-02-03 20:02:30 X 2 1.5 0.5 1 4e-14 1e-15 8 9e-14 2e-15
"""


@pytest.fixture
def save(tmp_path):
    def path_of(content, name="export.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return path_of


def counts_and_medians(ran):
    return {row["quantity"]: (int(row["count"]), float(row["median"])) for row in ran.rows}


def opened(*paths):
    return load(paths, Reduction(load_instrument("mass-dimm")))


def seeings(loaded):
    """Each row's free and total seeing, with None for none."""
    pairs = [(x.seeing_free_arcsec.value, x.seeing_total_arcsec.value) for x in loaded.results.rows]
    return [tuple(None if math.isnan(value) else value for value in pair) for pair in pairs]


def test_esos_dimm_export_gives_total_seeings(run, save):
    assert counts_and_medians(run("stats", save(ESO_DIMM))) == {"seeing_total_arcsec": (4, 0.75)}


@pytest.mark.parametrize(
    ("footer", "warning"),
    [("A maximum of 3", "the archive cut this export short"), ("A total of 9", "had 9 rows")],
)
def test_an_export_that_lacks_rows_says_so(run, save, footer, warning):
    ran = run("stats", save(ESO_MASS.replace("A total of 3", footer)))
    assert counts_and_medians(ran)["seeing_free_arcsec"] == (2, 0.35)
    assert warning in ran.err
    assert warning not in run("stats", save(ESO_MASS)).err


def test_layers_without_a_unit_are_in_the_archives(run, save):
    header = "Date time," + ",".join(f"Layer {layer} Cn2" for layer in range(7))
    ran = run("stats", save(f"{header}\n2023-06-07T02:00:00,300,10,20,30,40,50,60\n"))
    found = counts_and_medians(ran)
    assert (found["J_ground"], found["J_16km"]) == ((1, 3e-13), (1, 6e-14))
    r0_m = (0.423 * (2 * math.pi / 500e-9) ** 2 * 210e-15) ** -0.6
    assert found["seeing_free_arcsec"][1] == pytest.approx(0.98 * 500e-9 / r0_m * 206265, rel=0.01)
    assert "names no unit" in ran.err


def test_no_integral_is_worked_out_from_some_of_the_layers(run, save):
    ran = run("stats", save("Date time,Layer 1 Cn2,Layer 2 Cn2\n2023-06-07T02:00:00,10,20\n"))
    assert counts_and_medians(ran) == {"J_0.5km": (1, 1e-14), "J_1km": (1, 2e-14)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ESO_MASS.replace("0.005", "5").replace("0.006", "6"), "no sky gives tau0_ms = 5000"),
        (ESO_MASS.replace("[s]", "[min]"), "is in [min], not in [s]"),
        (TABLE.replace("e-14", "0"), "no sky gives J_1km = 10"),
        (TABLE.replace("J_1km,J_8km", "J_1000km,J_8000km"), "the heights do not rise"),
    ],
)
def test_values_in_the_wrong_unit_are_refused(run, save, text, words):
    assert run("stats", save(text)).refused("export.csv", words)


def test_a_unit_that_the_header_names_is_converted(run, save):
    text = ESO_MASS.replace("[s]", "[ms]").replace("0.005", "5").replace("0.006", "6")
    assert counts_and_medians(run("stats", save(text)))["tau0_ms"] == (2, 5.5)


@pytest.mark.parametrize("regrouped", ["101.595", "101595", "1.015.950"])
def test_points_that_a_spreadsheet_took_for_thousands_spoil_the_whole_table(run, save, regrouped):
    text = TABLE.replace(",", ";").replace("1.01595", regrouped)
    assert run("stats", save(text)).refused("line 2", "thousands", "again from the record")


@pytest.mark.parametrize("ending", ["", ";;"])
def test_a_table_that_a_spreadsheet_saved_as_one_column(run, save, ending):
    quoted = "".join(f'"{line}"{ending}\r\n' for line in TABLE.splitlines())
    assert run("stats", save(quoted, "quoted.csv")) == run("stats", save(TABLE))


def test_a_header_that_was_retyped_as_words(run, save):
    assert run("stats", save(TABLE.replace("_", " "), "words.csv")) == run("stats", save(TABLE))


@pytest.mark.parametrize(
    "texts",
    [
        ["12/02/2026 13:19", "12/22/2026 13:19"],
        ["02/12/2026 13:19", "22/12/2026 13:19"],
        ["12/2/26 1:19 PM", "12/22/26 1:19 PM"],
        ["2.12.2026 13:19:00"],
        ["2-Dec-26 13:19"],
        ["Dec 2, 2026 1:19:00 pm"],
        ["Wednesday, 2 December 2026 13:19 UTC"],
        ["2026/12/2 13:19:00.000"],
        ["2026-12-02T10:19:00-03:00"],
    ],
)
def test_a_date_is_read_wherever_its_order_is_settled(texts):
    assert stamp(parse_time(texts[0], date_order(texts))) == "2026-12-02 13:19:00"


def test_midnight_and_noon_of_a_twelve_hour_clock():
    times = [parse_time(f"2026-12-02 12:05 {half}", date_order([])) for half in ("AM", "PM")]
    assert [stamp(time_s)[11:] for time_s in times] == ["00:05:00", "12:05:00"]


@pytest.mark.parametrize("texts", [["01/02/2026 1:00"], ["13/02/2026 1:00", "02/13/2026 1:00"]])
def test_an_order_that_is_not_settled_is_not_guessed(texts):
    with pytest.raises(DateOrderError, match="write the dates as"):
        date_order(texts)


def test_the_last_row_of_a_table_can_settle_the_order_of_its_dates(save):
    text = "time_utc,seeing_free_arcsec\n12/11/2026 13:19,0.3\n12/22/2026 13:19,0.4\n"
    times = [stamp(row.time_s) for row in opened(save(text)).results.rows]
    assert times == ["2026-12-11 13:19:00", "2026-12-22 13:19:00"]


def test_atmos_298_with_salts_filter(save):
    first, filtered, last = opened(save(ATMOS_298, "salt.out")).results.rows
    assert (first.theta0_arcsec.value, first.seeing_total_arcsec.value) == (2.5, 1.1)
    assert (first.tau0_ms.value, first.layer_winds_m_s.tolist()) == (4, [9, 31])
    assert (first.flags, filtered.flags, last.tau0_ms.value) == ((), ("filtered_out",), 5)


@pytest.mark.parametrize("name", ["20210305_{}.dat", "20210305.{}.dat"])
def test_mauna_keas_three_files_give_each_minute_once(run, save, tmp_path, name):
    paths = [save(text, name.format(kind)) for kind, text in MAUNA_KEA.items()]
    assert seeings(opened(tmp_path)) == [(None, 0.6), (0.4, 0.7), (0.5, 0.8), (0.61, None)]
    ran = run("stats", tmp_path)
    assert ran.out == run("stats", *paths).out == run("stats", *reversed(paths)).out
    found = counts_and_medians(ran)
    assert (found["seeing_free_arcsec"], found["J_8km"]) == ((3, 0.5), (2, 5e-14))
    assert "Time used: 6 min" in ran.err
    assert nights_in(tmp_path) == {"2021-03-05": sorted(paths)}


def test_esos_mass_and_dimm_exports_give_each_minute_once(save, tmp_path):
    save(ESO_DIMM, "a.csv")
    save(ESO_MASS, "b.csv")
    assert seeings(opened(tmp_path)) == [(0.3, 0.7), (0.4, 0.6), (None, 0.9), (None, 0.8)]


def test_a_night_is_counted_once_beside_its_tables(run, tmp_path):
    run("reduce", PAIR, "--accumulation", 20, "--grid", 6, "-o", tmp_path / "short.csv")
    ran = run("stats", tmp_path / "short.csv", PAIR, PAIR.with_name("atmos-12.txt"))
    alone = run("stats", PAIR)
    assert set(alone.out.splitlines()) <= set(ran.out.splitlines())
    assert "Good rows: 3 of 3" in ran.err
    assert "9 rows describe minutes that another file has" in ran.err


def test_a_minute_that_massgui_rejects_is_not_brought_back_by_another_file(run):
    ran = run("stats", PAIR, PAIR.with_name("atmos-12.txt"), "--max-r2", 0.1)
    assert "Good rows: 0 of 3" in ran.err


def test_two_sites_at_the_same_time_are_not_joined(run, save):
    elsewhere = save(PAIR.read_text().replace("Latitude = 0 0 0", "Latitude = 20 0 0"), "north.stm")
    assert "of 6" in run("stats", PAIR, elsewhere).err


def test_a_night_that_was_saved_twice_is_reduced_once(run, save):
    ran = run("reduce", PAIR, PAIR, save(gzip.compress(PAIR.read_bytes()), "copy.stm.gz"))
    assert ran.out == run("reduce", PAIR).out
    assert "3 rows are left out" in ran.err


def test_a_folder_of_old_and_new_nights_is_read_whole(run, save, tmp_path):
    save(PAIR.read_text(), "200319-mass.stm")
    save("T 2009-05-01 03:00:10 X 2 1.5 0.40 1 1e-14 8 2e-14\n", "090501.mass")
    assert "Good rows: 4 of 4" in run("stats", tmp_path).err
    assert len(run("reduce", tmp_path).rows) == 3


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.stm", "O, 2023-01-05 01:02:03,2326,2000,1.0,0,1,64\n", "RINGSS"),
        ("a.txt", "M,2023-01-05T01:02:03,2326,1.2,8.5,4e4\n", "RINGSS"),
        ("090501.stm", "03:00:10 52.8 97.5 328.1 489.9 0.109\n", "Turbina 2.x"),
        ("a.csv", "Date time,Air Pressure [hPa]\n2023-06-07T02:00:00,743\n", "another instrument"),
        ("a.ser", b"LUCAM-RECORDER" + bytes(200), "massgui dimm"),
        ("indi.ser", b"INDI-RECORDER" + bytes(200), "massgui dimm"),
    ],
)
@pytest.mark.parametrize("command", ["stats", "reduce"])
def test_a_format_that_we_do_not_read_is_refused_by_name(run, save, command, name, content, words):
    assert run(command, save(content, name)).refused(name, words)


def test_atmos_refuses_ringss_by_name_too(run):
    assert run("atmos", stdin=b"M,2023-01-05T01:02:03,2326,1.2,8.5,4e4\n").refused("RINGSS")


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("m 2020-03-20 00:00:05", "020-03-20 00:00:05", "line 43: it does not begin with a letter"),
        ("m 2020-03-20 00:00:05", "n 2020-03-20 00:00:05", "line 43: lines of the kind n"),
        ("00:00:00 Normal", "00:00:00 Nromal", "line 38: the mode is not Normal"),
        ("M 2020-03-19 23:59:49 Background", "", "line 28: the m lines before the first M line"),
    ],
)
def test_no_line_of_a_record_is_dropped_in_silence(run, save, old, new, warning):
    assert warning in run("reduce", save(PAIR.read_text().replace(old, new), "night.stm")).err


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("T 2014-02-03 20:02:30", "014-02-03 20:02:30", "line 7: it does not begin with a letter"),
        (" 3 0.1 5 0.05", " 3", "line 6: it has too many numbers or too few"),
        (" 8 9e-14 2e-15", " 8 9e", "line 7"),
    ],
)
def test_no_line_of_atmos_is_dropped_in_silence(run, save, old, new, warning):
    assert warning in run("stats", save(ATMOS_298.replace(old, new), "salt.out")).err


def test_a_warning_that_many_files_share_is_counted(run, save, tmp_path):
    for day in range(1, 9):
        save(f"2021 3 {day} 20 30 0 0.8\n", f"2021030{day}_dimm.dat")
    ran = run("stats", tmp_path)
    assert ran.err.count("Hawaii time") == 4
    assert "5 more of the files: the file names no time zone" in ran.err


@pytest.mark.parametrize(
    ("repeated", "limit"),
    [("\n", "100,000 lines in a row"), (TABLE.splitlines(keepends=True)[1], "50 times its size")],
)
def test_a_gzip_file_that_unpacks_without_end_is_refused(run, save, repeated, limit):
    megabyte = gzip.compress((repeated * (1_000_000 // len(repeated))).encode())
    path = save(gzip.compress(TABLE.encode()) + megabyte * 2000, "table.csv.gz")
    assert run("stats", path).refused(limit)


@pytest.mark.parametrize("start", ["time_utc,seeing_free_arcsec", "A,B,C,D"])
def test_a_header_of_a_hundred_thousand_columns_is_refused(run, save, start):
    header = ",".join([start, *(f"c{column}" for column in range(100_000))])
    assert run("stats", save(header + "\n1,2\n")).refused("over 1000 columns")
