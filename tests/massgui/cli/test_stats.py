import csv

import numpy as np
import pytest

from tests.massgui.support.commands import PAIR, long_night

TABLE = """time_utc,seeing_free_arcsec,flags,J_1km,J_8km
2020-03-20T00:00:30Z,0.1,,1e-14,8e-14
2020-03-20T00:01:30Z,0.2,,2e-14,2e-14
2020-03-20T00:02:30Z,9.0,high_r2,9e-12,9e-12
2020-03-20T00:03:30Z,0.3,,3e-14,1e-14
2020-03-20T00:09:30Z,0.4,,4e-14,1e-14
2020-03-20T00:10:30Z,0.5,,9e-14,1e-14
"""


def quartiles(ran):
    return {x.pop("quantity"): [float(value) for value in x.values()] for x in ran.rows}


@pytest.fixture
def table(tmp_path):
    (tmp_path / "results.csv").write_text(TABLE)
    return tmp_path / "results.csv"


def test_quartiles_skip_flagged_rows_and_lost_time_is_told(run, table):
    ran = run("stats", table)
    assert ran.out.startswith("quantity,count,q25,median,q75\n")
    assert quartiles(ran)["seeing_free_arcsec"] == [5, 0.2, 0.3, 0.4]
    assert quartiles(ran)["J_8km"] == [5, 1e-14, 1e-14, 2e-14]
    assert "Time used: 5 min" in ran.err
    assert "5 min (not measuring), 60 s (the profile does not fit" in ran.err
    assert "4.00e-14 m^(1/3), 80% of the median total, 5.00e-14" in ran.err


def test_the_ao_profile_has_the_median_shape_and_the_median_total(run, table, tmp_path):
    run("stats", table, "--ao-profile", tmp_path / "ao.csv")
    low, high = csv.DictReader((tmp_path / "ao.csv").read_text().splitlines())
    assert [(x["height_m"], x["cn2_fraction"]) for x in (low, high)] == [
        ("1000", "0.75"),
        ("8000", "0.25"),
    ]
    assert float(low["r0_m"]) == pytest.approx((0.423 * 1.5791e14 * 5e-14) ** -0.6, rel=1e-4)


def test_a_night_and_its_table_have_the_same_statistics(run, tmp_path):
    (tmp_path / "night.stm").write_text(long_night(9))
    run("reduce", tmp_path / "night.stm", "-o", tmp_path / "table.csv")
    assert run("stats", tmp_path / "table.csv").out == run("stats", tmp_path / "night.stm").out


def test_nights_on_different_grids_are_brought_to_the_coarser(run, table, tmp_path):
    (tmp_path / "twelve.csv").write_text(
        run("reduce", PAIR).out.replace("2020-03-20", "2020-03-21")
    )
    ran = run("stats", table, tmp_path / "twelve.csv")
    assert "shared out onto 1, 8 km" in ran.err
    assert [x for x in quartiles(ran) if x.startswith("J_")] == ["J_1km", "J_8km"]
    assert quartiles(ran)["J_1km"][0] == 8


def test_emulated_rows_never_mix_with_real_ones(run, table, tmp_path):
    (tmp_path / "demo.csv").write_text("time_utc,seeing_free_arcsec,emulated\n2021-01-01 00:00,5,1")
    ran = run("stats", table, tmp_path / "demo.csv")
    assert quartiles(ran)["seeing_free_arcsec"] == [5, 0.2, 0.3, 0.4]
    assert "1 emulated rows" in ran.err


def test_a_real_night_of_mauna_kea(run, shared):
    path = next(shared.glob("real/mauna-kea/*_masspro.dat"))
    ran, table = run("stats", path), np.loadtxt(path)
    good = table[np.isfinite(table).all(axis=1) & (table[:, 12] > 0)]
    known = np.array(list({tuple(x[:6]): x for x in good}.values()))
    assert "Hawaii time (UTC-10) is assumed" in ran.err
    for name, place in (("J_16km", 11), ("seeing_free_arcsec", 12)):
        expected = [len(known), *np.quantile(known[:, place], [0.25, 0.5, 0.75])]
        assert quartiles(ran)[name] == pytest.approx(expected, rel=1e-5, abs=0)


def test_a_real_export_of_paranal(run, shared):
    path = shared / "real" / "paranal" / "paranal-mass.csv"
    header, *lines = (x.split(",") for x in path.read_text().splitlines() if x[:1] not in "#")
    place = header.index("MASS Tau0 [s]")
    tau0_ms = [1e3 * float(x[place]) for x in lines if x[place]]
    ran = run("stats", path)
    assert "UTC is assumed" in ran.err
    assert quartiles(ran)["tau0_ms"][::2] == pytest.approx([len(tau0_ms), np.median(tau0_ms)])
