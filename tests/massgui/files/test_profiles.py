"""Finished profiles. The files here are made up, in the layouts of the real ones."""

import math

import pytest

from massgui.errors import InputError
from massgui.files.folders import expand, neighbours
from massgui.files.kinds import profile_reader
from massgui.files.profiles.formats import read_profiles
from massgui.files.results import header_text, rows_text
from massgui.sky.times import stamp
from tests.massgui.support.commands import PAIR, SKIES

TURBINA = """T 2009-05-01 03:00:10 X 6 1.5 0.40 0.5 1e-14 1 2e-14 2 3e-14 4 0 8 5e-14 16 6e-14
T 2009-05-01 03:00:10 L 3 1.1 0.41 1.3 1e-14 7.7 2e-14 13.1 3e-14
T 2009-05-01 03:01:10 X 6 0 0 0.5 10000 1 10000 2 10000 4 10000 8 10000 16 10000
"""
MAUNA_KEA = """2021 3 4 20 30 0 1e-14 2e-14 3e-14 0 5e-14 6e-14 0.4
2021 3 4 20 31 30 NaN NaN NaN NaN NaN NaN NaN
2021 3 4 20 30 0 1e-14 2e-14 3e-14 0 5e-14 6e-14 0.4
"""
ESO = """
Date time,Free Atmosphere Seeing ["],MASS Tau0 [s],Layer 1 Cn2 [10**(-15)m**(1/3)]
2019-01-02T03:04:05,0.25,0.0061,20.5

# A total of 1 records were found
"""


@pytest.fixture
def read(tmp_path):
    def rows_and_warnings(text, name="anything.txt", encoding="utf-8"):
        path, warnings = tmp_path / name, []
        path.write_text(text, encoding)
        results = read_profiles(profile_reader(path)(path), warnings.append)
        return results.table.rows(), "\n".join(warnings)

    return rows_and_warnings


def test_what_atmos_printed(read):
    text = PAIR.with_name("atmos-12.txt").read_text()
    rows, warnings = read(text)
    t, a = (next(x.split() for x in text.splitlines() if x[0] == kind) for kind in "TA")
    assert (len(rows), warnings) == (3, "")
    assert rows[0].intensities.tolist() == [float(x) for x in t[8::3]]
    assert rows[0].intensity_errors.tolist() == [float(x) for x in t[9::3]]
    assert (rows[0].theta0_arcsec.value, rows[0].tau0_ms.value) == (float(a[15]), float(a[21]))


def test_a_negative_index_that_atmos_ran_into_its_neighbour(read):
    rows, _ = read((SKIES / "single" / "atmos-12.txt").read_text())
    assert rows[0].indices[6] == pytest.approx(0.0181 + 0.0028 + 2 * 0.0003)


def test_turbinas_failed_fits_are_flagged_and_its_floating_layers_left_out(read):
    (good, failed), warnings = read(TURBINA)
    assert good.intensities.tolist() == [1e-14, 2e-14, 3e-14, 0, 5e-14, 6e-14]
    assert (good.flags, failed.flags) == ((), ("no_solution",))
    assert "floating layers" in warnings
    assert "UTC is assumed" in warnings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_mauna_kea_is_on_hawaii_time(read, encoding):
    (good, empty), warnings = read(MAUNA_KEA, encoding=encoding)
    assert stamp(good.time_s) == "2021-03-05 06:30:00"
    assert (good.seeing_free_arcsec.value, empty.flags) == (0.4, ("missing_values",))
    assert "1 rows are left out" in warnings


def test_a_dimms_seeing_does_not_pass_for_the_free_seeing(read):
    (row,), _ = read("2021 3 4 20 30 0 0.8\n", "20210305_dimm.dat")
    assert (row.seeing_total_arcsec.value, math.isnan(row.seeing_free_arcsec.value)) == (0.8, True)
    with pytest.raises(InputError, match="a DIMM's or a MASS's"):
        read("2021 3 4 20 30 0 0.8\n", "seeing.dat")


@pytest.mark.parametrize("date", ["2019-01-02T", "2.1.2019 ", "02 Jan 2019 "])
def test_esos_units_become_ours(read, date):
    (row,), _ = read(ESO.replace("2019-01-02T", date))
    assert stamp(row.time_s) == "2019-01-02 03:04:05"
    assert (row.heights_km, row.seeing_free_arcsec.value) == ((0.5,), 0.25)
    assert [row.intensities[0], row.tau0_ms.value] == pytest.approx([2.05e-14, 6.1], 1e-9, 0)


def test_our_table_reads_back_as_it_was_also_from_a_spreadsheet(run, read):
    table = run("reduce", PAIR).out
    for text in (table, "My night\n\n" + table.replace(",", ";").replace(".", ",").upper()):
        rows, _ = read(text)
        assert (header_text(rows[0].heights_km) + rows_text(rows)).upper() == table.upper()


def test_a_damaged_line_is_named_and_an_ambiguous_date_is_not_guessed(read):
    rows, warnings = read(MAUNA_KEA + "2021 3 4 20 33 0 1e-14 2e-\n")
    assert (len(rows), "line 4" in warnings) == (2, True)
    with pytest.raises(InputError, match=r"line 3: '01/02/2019 03:04' may have the day or the"):
        read(ESO.replace("2019-01-02T03:04:05", "01/02/2019 03:04"))


def test_nights_are_found_and_ordered_by_their_dates(tmp_path):
    names = ["991231-mass.stm.gz", "000101-mass.stm", "000101-mass.stm.gz", "000105-mass.stm"]
    for name in (*names, "000102-dimm.stm", "notes.txt"):
        (tmp_path / name).touch()
    assert {x.name for x in expand([tmp_path])} == {*names} - {"000101-mass.stm.gz"}
    assert neighbours(tmp_path / names[1]) == (tmp_path / names[0], tmp_path / names[3])
