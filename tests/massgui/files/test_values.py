"""Values in the wrong unit, past what is real, or as people type them."""

import time

import numpy as np
import pytest

from massgui.errors import InputError
from massgui.files.command_table import load_command_table
from massgui.files.curves import curve_points, read_curve
from massgui.files.instrument.doubts import doubts, time_zone_doubt
from massgui.files.instrument.reading import PRESETS, default_instrument, load_instrument
from massgui.files.instrument.typed import parse_grid, parse_typed
from massgui.files.settings import load_settings, settings_path
from massgui.files.star_list import read_star_list
from massgui.models.keys import KEYS, SettingError
from tests.massgui.support.commands import PAIR


@pytest.fixture
def weights(run, tmp_path):
    def with_file(text, *options):
        (tmp_path / "unit.toml").write_text(text, encoding="utf-8")
        return run("weights", "--instrument", tmp_path / "unit.toml", *options)

    return with_file


@pytest.mark.parametrize("preset", PRESETS)
def test_nothing_is_doubted_in_a_preset(preset):
    assert doubts(load_instrument(preset)) == []


PUPIL_MM = "[optics]\ninner_mm = [0, 21, 36, 63]\nouter_mm = [20.6, 35, 62, 89]\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[detectors]\ndead_time_ns = [16e-9, 18e-9, 15e-9, 17e-9]", ["seconds", "unit is ns"]),
        ("[detectors]\ndead_time_ns = [16, 0.018, 15, 17]", ["dead_time_ns", "µs", "give 18"]),
        ("[detectors]\nhigh_voltage_v = 0.8", ["high_voltage_v", "kV", "give 800"]),
        ("[dimm]\nhole_mm = 7\nbaseline_mm = 17.1", ["dimm.hole_mm", "7 mm", "cm"]),
        ("[dimm]\nbaseline_mm = 17.1", ["dimm.baseline_mm", "cm", "give 171"]),
        ("[dimm]\nwavelength_nm = 5500", ["ångström", "give 550"]),
        ("[dimm]\nexposure_ms = 0.001", ["dimm.exposure_ms", "seconds"]),
        ("[site]\npressure_hpa = 74.4", ["kPa", "give 744"]),
        ("[site]\naltitude_m = 13796", ["feet"]),
        ("[restoration]\ngrid_km = [500, 1000]", ["metres", "give 0.5"]),
        (PUPIL_MM, ["optics.outer_mm", "optics.magnification"]),
        ("[optics]\nouter_mm = [20.6, 35, 62, 89]", ["optics.outer_mm", "optics.magnification"]),
        ("[optics]\nmagnification = 1.62", ["optics.outer_mm", "optics.magnification"]),
        ("[site]\nlatitude_deg = -30:10:12", ["line 2", "in quotes"]),
        ("[site]\nlongitude_deg = 70.81 W", ["line 2", "in quotes"]),
        ("[site]\naltitude_m = 2,200", ["line 2", "thousands"]),
        ("\n" + "a." * 30_000 + "a = 1", ["line 2", "parts"]),
        ("[site]\naltitude_m = " + "9" * 5000, ["line 2", "100 characters"]),
        ("[site]\naltitude_m =\xa02200", ["line 2", "no-break space"]),
        ("name = " + "[" * 5000, ["line 1", "brackets"]),
    ],
    ids=lambda value: str(value)[:40],
)
def test_what_cannot_be_is_refused_with_the_likely_mistake(weights, text, words):
    assert weights(text).refused("unit.toml", *words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "[optics]\ninner_mm = [0, 0.65, 1.1, 1.95]\nouter_mm = [0.635, 1.075, 1.925, 2.75]",
            "A is only 1 cm on the pupil, so these may be radii",
        ),
        ("[site]\naltitude_m = 2.2", "in km"),
        ("[site]\npressure_hpa = 1013", "sea level"),
        ("[detectors]\nscatter = [0.5, 0, 0, 0]", "detectors.scatter"),
        ("[detectors]\nthreshold_mv = [0.0005, 0.5, 0.5, 0.5]", "volts"),
    ],
)
def test_what_is_unlikely_gets_one_warning(weights, text, words):
    ran = weights(text)
    (warning,) = ran.err.splitlines()
    assert (ran.status, "unit.toml" in warning, words in warning) == (0, True, True)


def test_what_is_right_gets_no_warning(weights):
    text = f"name = '{'a.' * 200}'\n{PUPIL_MM}magnification = 1\n[site]\npressure_hpa = 744"
    ran = weights(text + "\n[detectors]\ndead_time_ns = [0, 0, 0, 0]")
    assert (ran.status, ran.err) == (0, "")


@pytest.mark.parametrize("command", ["reduce", "stats"])
@pytest.mark.parametrize(
    ("recorded", "corrections", "words"),
    [
        ("Devices/Bicounter 1/NonLinearityA = 1.6e-08", "", "the unit is ns"),
        ("General/DIMM/ApertureSize = 0.7", "", "may be in cm"),
        ("massgui/Altitude = 2.2", "", "may be in km"),
        ("massgui/Emulated = no", "[detectors]\ndead_time_ns = [16e-9, 0, 0, 0]", "the unit is ns"),
    ],
)
def test_a_night_that_was_stored_with_such_a_value_opens_with_a_warning(
    run, tmp_path, command, recorded, corrections, words
):
    night = PAIR.read_text().replace("\nO ", f"\nP 2020-03-19 23:59:49 {recorded}\nO ")
    (tmp_path / "night.stm").write_text(night)
    (tmp_path / "night.reduction.toml").write_text(corrections)
    ran = run(command, tmp_path / "night.stm")
    assert (ran.status, ran.err.count(words)) == (0, 1)
    assert "seeing_free_arcsec" in ran.out
    if "--prefer-instrument" in ran.err:
        assert "warning" not in run(command, tmp_path / "night.stm", "--prefer-instrument").err
    else:
        assert ".reduction.toml" in ran.err
        (tmp_path / "night.reduction.toml").write_text("[site]\naltitude_m = 2200")
        assert "warning" not in run(command, tmp_path / "night.stm").err


def test_the_option_for_the_pressure_is_checked_too(weights):
    assert weights("", "--pressure", 74.4).refused("--pressure", "kPa")


@pytest.mark.parametrize("text", ["a." * 30_000 + "a = 1", "a = " + "9" * 5000], ids=["key", "int"])
def test_command_tables_and_settings_have_the_same_limits(text):
    settings_path().write_text(f"format_version = 1\n{text}")
    for load in (load_settings, lambda: load_command_table(str(settings_path()))):
        with pytest.raises(InputError, match=r"settings\.toml, line 2: .*shorten it"):
            load()


@pytest.mark.parametrize("line", ["port = 3", "recent = [1]", "layout = {a = 1}", "sound = 'on'"])
def test_a_setting_of_the_wrong_type_is_refused_by_name(line):
    settings_path().write_text(line)
    with pytest.raises(InputError, match=f"{line.split()[0]} cannot be"):
        load_settings()


def test_a_file_may_give_an_angle_in_parts(tmp_path):
    (path := tmp_path / "unit.toml").write_text(
        '[site]\nlatitude_deg = "-30:10:12"\nlongitude_deg = 17:52:48'
    )
    site = load_instrument(str(path)).site
    assert (site.latitude_deg, site.longitude_deg) == pytest.approx((-30.17, 17.88))


@pytest.fixture
def time_zone(monkeypatch):
    def set_zone(zone):
        monkeypatch.setenv("TZ", zone)
        time.tzset()

    if not hasattr(time, "tzset"):
        pytest.skip("this system cannot change its time zone")
    yield set_zone
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize(
    ("zone", "longitude", "doubted"),
    [
        ("CLT4", 70.81, True),
        ("CLT4", -70.81, False),
        ("CLT4", 289.19, False),
        ("UTC0", 70.81, False),
        ("HST10", 155.47, True),
        ("HST10", -155.47, False),
        ("CST-8", 74.9, False),  # Muztagh-Ata keeps Beijing's time
    ],
)
def test_a_longitude_far_from_the_time_zone_is_doubted(time_zone, zone, longitude, doubted):
    time_zone(zone)
    instrument = default_instrument().changed({"longitude_deg": longitude})
    assert bool(time_zone_doubt(instrument)) == doubted


def test_only_observing_warns_of_the_time_zone(time_zone, weights, run, tmp_path):
    time_zone("CLT4")
    assert weights("[site]\nlatitude_deg = -30.17\nlongitude_deg = 70.81").err == ""
    options = ("--instrument", tmp_path / "unit.toml", "--data-dir", tmp_path, "--duration", 0.1)
    ran = run("observe", "--port", "demo", "--speed", 1000, *options)
    assert "9 hours from this computer's time zone" in ran.err
    assert "east is positive" in ran.err


@pytest.mark.parametrize(
    ("setting", "text", "value"),
    [
        ("latitude_deg", "-30:10:12", -30.17),
        ("latitude_deg", "30 10 12 S", -30.17),
        ("latitude_deg", "30 10 12s", -30.17),
        ("latitude_deg", "S 30°10.2'", -30.17),
        ("latitude_deg", "30° 10′ 12″ N", 30.17),
        ("latitude_deg", "30d10m12s", 30.17),
        ("latitude_deg", "30d10m12sS", -30.17),
        ("latitude_deg", "−30,170", -30.17),
        ("latitude_deg", "-0 30", -0.5),
        ("longitude_deg", "70.81W", -70.81),
        ("longitude_deg", "4h27m36s", 66.9),
        ("altitude_m", "2,200", 2200),
        ("altitude_m", "2.200", 2200),
        ("altitude_m", "2 200 m", 2200),
        ("altitude_m", "2'200", 2200),
        ("altitude_m", "2,200.5", 2200.5),
        ("altitude_m", "2.200,5", 2200.5),
        ("altitude_m", "220,5", 220.5),
        ("non_poisson", "1,030", 1.03),
        ("most_counts_per_ms", "15,000", 15000),
        ("pressure_hpa", " ", None),
    ],
)
def test_a_number_as_people_type_it(setting, text, value):
    assert parse_typed(KEYS[setting], text) == pytest.approx(value)


@pytest.mark.parametrize(
    ("setting", "text", "words"),
    [
        ("latitude_deg", "-30 10 S", "both a sign and S"),
        ("latitude_deg", "70.81 W", "not an angle"),
        ("latitude_deg", "30 75", "between 0 and 60"),
        ("latitude_deg", "-30.17, 7", "not an angle"),
        ("accumulation_s", "1,200", "may be 1200 or 1.2"),
        ("altitude_m", "2.2 km", "will not do"),
        ("altitude_m", "", "empty"),
    ],
)
def test_a_number_that_is_not_plain_is_refused_by_name(setting, text, words):
    with pytest.raises(ValueError, match=words):
        parse_typed(KEYS[setting], text)


def test_a_grid_with_decimal_commas_is_read_or_its_ambiguity_named():
    assert parse_grid("0,5, 1,5, 4, 8") == (0.5, 1.5, 4, 8)
    assert parse_grid("1,2,4, 8,16") == (1, 2, 4, 8, 16)
    with pytest.raises(SettingError, match=r"may be 1\.5, 8, 16 or 1, 5, 8, 16"):
        parse_grid("1,5, 8, 16")
    with pytest.raises(SettingError, match="both to mark decimals and to separate"):
        parse_grid("0,5,1,5,4,8")


def black_body(kelvin, nm):
    return nm**-4.0 / np.expm1((1.4388e7 / (nm * kelvin)).clip(max=600))


@pytest.mark.parametrize("kelvin", [3500, 10_000, 20_000])
@pytest.mark.parametrize("span_nm", [(300, 900), (9.1, 20_000)])
@pytest.mark.parametrize(("unit", "per_nm"), [("", 1), ("ångström", 10), ("µm", 1e-3)])
def test_the_unit_of_a_spectrum_is_found(tmp_path, kelvin, span_nm, unit, per_nm):
    nm, warnings = np.geomspace(*span_nm, 200), []
    np.savetxt(tmp_path / "star.sp", np.c_[nm * per_nm, black_body(kelvin, nm)])
    curve = read_curve(tmp_path / "star.sp", warnings.append)
    assert [x for x, _ in curve_points(curve)] == pytest.approx(nm)
    assert [f"read as {unit}" in x and "photons" in x for x in warnings] == ([True] if unit else [])


def test_a_hot_black_body_in_angstrom_looks_like_a_cool_one_in_nm_and_says_so(tmp_path):
    nm, warnings = np.geomspace(10, 2000, 200), []
    np.savetxt(tmp_path / "star.sp", np.c_[10 * nm, black_body(30_000, nm)])
    read_curve(tmp_path / "star.sp", warnings.append)
    assert ["if it is in ångström" in warning for warning in warnings] == [True]


def test_a_response_in_angstrom_gives_the_same_weights_and_says_so(weights, tmp_path):
    (tmp_path / "nm.crv").write_text("330 0\n450 1\n620 0\n")
    (tmp_path / "a.crv").write_text("3300 0\n4500 1\n6200 0\n")
    in_nm, ran = (weights(f"[optics]\nresponse = '{name}.crv'") for name in ("nm", "a"))
    assert (ran.status, ran.out, in_nm.err) == (0, in_nm.out, "")
    assert "a.crv: its wavelengths, 3300 to 6200, are read as ångström" in ran.err
    assert "read as ångström" in weights("", "--spectrum", tmp_path / "a.crv", "--grid", 6).err


def test_swapped_columns_are_refused(tmp_path):
    (tmp_path / "x.crv").write_text("0.1 400\n0.9 500\n0.2 600\n")
    with pytest.raises(InputError, match="first column is no wavelength"):
        read_curve(tmp_path / "x.crv")


def test_the_longest_curve_gives_the_weights_of_its_corners(weights, tmp_path):
    nm = np.linspace(400, 600, 19_999)
    np.savetxt(tmp_path / "long.crv", np.c_[nm, 1 - abs(nm - 500) / 100])
    (tmp_path / "short.crv").write_text("400 0\n500 1\n600 0\n")
    long, short = (weights(f"[optics]\nresponse = '{name}.crv'") for name in ("long", "short"))
    assert long.column("AB") == pytest.approx(short.column("AB"), rel=1e-4)


@pytest.mark.parametrize(
    "line",
    [
        "5056 Spica 13h25m12s -11d09m41s 0.98 -0.23 B15",
        "5056 Spica 13h 25m 12s −11° 09′ 41″ .98 -.23 B15",
        "5056 Spica 201.298 -11.161 0.98 -0.23 B15",
        "5056 Spica 13.42 -11.161 0.98 -0.23 B15",
        "5056;Spica;201,298;-11,161;0,98;-0,23;B15",
        "5056 HD 116658 13 25 12 -11 09 41 0.98 -0.23 B15",
        '"5,056",Spica,13 25 12,-11 09 41,0.98,-0.23,B15',
        "5 056;Spica;13 25 12;-11 09 41;0,98;-0,23;B15",
        "5056.0,Spica,13 25 12,-11 09 41,0.98,-0.23,B15",
        "5056 Vir 67 13 25 12 -11 09 41 0.98 -0.23 B15",
        "5056 67 Vir 13:25:12 -11:09:41 0.98 -0.23 B15",
    ],
)
def test_a_star_as_people_list_it(tmp_path, line):
    (tmp_path / "stars").write_text(f"Stars of 2026-01-15\nHR Name RA2000 Dec2000\n{line}", "utf-8")
    (star,) = read_star_list(tmp_path / "stars", pytest.fail)
    assert (star.ra_deg, star.dec_deg) == pytest.approx((201.3, -11.161), abs=0.003)
    assert (star.hr, star.magnitude, star.colour, star.name in line) == (5056, 0.98, -0.23, True)


def test_the_first_lines_of_a_list_are_not_taken_for_a_title(tmp_path):
    (tmp_path / "stars").write_text(
        "5056 Spica 13h25m12s -11d09m41s 0.98 -0.23 B15\n"
        "5340 Arcturus 213.915 19.182 -0.04 1.23 K13\n"
        "7001 Vega 18 36 56 +38 47 1 0.03 0.00 A05\n"
    )
    stars = read_star_list(tmp_path / "stars", pytest.fail)
    assert [star.name for star in stars] == ["Spica", "Arcturus", "Vega"]


def test_no_line_of_a_star_is_dropped_without_a_warning(tmp_path):
    (tmp_path / "stars").write_text(
        "Spica 201.298 -11.161\n"
        "1 Unknown 10.5 -1.5 2.0 0.0 A05\n"
        "7001 Vega 18 36 56 +38 47 1 0.03 0.00 A05\n"
    )
    warnings = []
    assert len(read_star_list(tmp_path / "stars", warnings.append)) == 1
    assert ["line 1" in warnings[0], "hours or degrees" in warnings[1]] == [True, True]
