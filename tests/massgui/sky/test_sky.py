import math
from datetime import date, datetime

import ephem
import pytest

from massgui.errors import InputError
from massgui.files.star_list import parse_star, read_star_list, star_text
from massgui.sky.ranking import better_star, rank_stars
from massgui.sky.site import Site
from massgui.sky.stars import bright_stars, find_star
from restoration.optics.spectra import subclass_number

PARANAL, MAUNA_KEA, MAIDANAK = Site(-24.63, -70.40), Site(19.82, -155.47), Site(38.67, 66.90)
DOME_C = Site(-75.1, 123.35)


def at(text):
    return datetime.fromisoformat(f"{text}Z").timestamp()


def star(name):
    return find_star(name, bright_stars())


def test_altitude_follows_the_textbook_formula():
    vega, time_s = star("hr 7001"), at("2000-06-01T20:00")  # in 2000 nothing has precessed
    sidereal_deg = 280.4606 + 360.985647 * (time_s - at("2000-01-01T12:00")) / 86400 + 66.90
    hour, dec, latitude = map(math.radians, (sidereal_deg - 279.2347, 38.7837, 38.67))
    sine = math.sin(dec) * math.sin(latitude) + math.cos(dec) * math.cos(latitude) * math.cos(hour)
    assert vega.direction(MAIDANAK, time_s).airmass == pytest.approx(1 / sine, rel=1e-4)


def test_a_night_runs_from_one_local_noon_to_the_next():
    assert MAUNA_KEA.night_of(at("2026-05-25T22:15")) == date(2026, 5, 24)
    assert MAUNA_KEA.night_of(at("2026-05-25T22:30")) == date(2026, 5, 25)
    assert MAIDANAK.night_of(at("2026-05-26T01:00")) == date(2026, 5, 25)


def test_the_dark_hours_of_an_equinox_on_the_equator():
    dusk, dawn = Site(0, 0).dark_hours(date(2026, 3, 20))
    assert (dawn - dusk) / 3600 == pytest.approx(12 - 2 * 12 / 15, abs=0.08)


def test_in_polar_summer_the_next_dusk_is_months_ahead():
    """At 75.1° south the midnight Sun reaches -6° when its declination is -8.9°, on 26 February."""
    dusk, _ = DOME_C.next_dark_hours(at("2026-12-21T00:00"))
    assert DOME_C.night_of(dusk) in (date(2027, 2, 26), date(2027, 2, 27))


def test_polar_nights_join_without_a_gap():
    pole = Site(-90, 0)
    dusk, dawn = pole.next_dark_hours(at("2026-06-21T00:00"))
    assert dawn - dusk == 86400
    assert pole.next_dark_hours(dawn) == (dawn, dawn + 86400)


def test_a_white_night_has_two_hours_round_midnight():
    dusk, dawn = Site(57, 0).dark_hours(date(2026, 6, 21))  # the Sun reaches -9.6°
    assert (dusk, dawn) == (at("2026-06-21T23:00"), at("2026-06-22T01:00"))


@pytest.mark.parametrize("latitude", [-90, -88, -80.4, -75.1, 0, 55, 60.5, 66, 78.9, 90])
def test_no_dark_hours_of_a_year_have_the_sun_near_the_voltages_limit(latitude):
    site, time_s, nights = Site(latitude, 123.35), at("2026-01-01T00:00"), 0
    while time_s < at("2027-01-01T00:00"):
        dusk, dawn = site.next_dark_hours(time_s)
        assert max(dusk, time_s) < dawn
        assert max(map(site.sun_altitude_deg, (dusk, (dusk + dawn) / 2, dawn))) < -5.9
        time_s, nights = dawn, nights + 1
    assert nights > 140


@pytest.mark.parametrize(
    "arcturus",
    [star("Arcturus"), parse_star("5340 Alp_Boo 14 15 40 +19 10 57 -0.04 1.23 K13")],
    ids=["built in", "from a robot"],
)
def test_a_mount_is_sent_to_where_the_star_has_moved(arcturus):
    """Hipparcos gives Arcturus -1.093″ a year in RA and -1.999″ in Dec."""
    time_s, fixed = at("2027-01-01T00:00"), ephem.FixedBody()
    fixed._ra, fixed._dec = "14:15:39.672", "19:10:56.67"
    MAIDANAK.direction(fixed, time_s)
    ra_deg, dec_deg = arcturus.of_date(MAIDANAK, time_s)
    east = (ra_deg - math.degrees(fixed.ra)) * math.cos(fixed.dec) * 3600
    north = (dec_deg - math.degrees(fixed.dec)) * 3600
    assert (east, north) == pytest.approx((-1.093 * 27, -1.999 * 27), abs=0.5)


@pytest.mark.parametrize("site", [PARANAL, MAUNA_KEA, MAIDANAK, DOME_C, Site(60, 0)])
def test_the_catalogue_always_has_a_high_star(site):
    for hour in range(24):
        best = rank_stars(bright_stars(), site, 35, at("2026-03-01T00:00") + 3600 * hour)[0]
        assert not best.obstacle
        assert best.airmass < 1.45


def test_the_time_left_ends_at_the_horizon_limit():
    time_s = at("2026-03-01T03:00")
    setting = [x for x in rank_stars(bright_stars(), PARANAL, 35, time_s) if x.time_left_s]
    assert len(setting) > 10
    for x in setting:
        later = x.star.direction(PARANAL, time_s + x.time_left_s)
        assert later.altitude_deg == pytest.approx(35, abs=0.05)


def test_a_star_beside_the_moon_is_passed_over():
    time_s = at("2026-01-03T20:00")  # the full Moon stands in Gemini
    ranking = rank_stars(bright_stars(), MAIDANAK, 35, time_s)
    assert next(x for x in ranking if x.star.name == "Pollux").obstacle == "near the Moon"
    assert better_star(star("Pollux"), ranking) is ranking[0]
    assert better_star(ranking[1].star, ranking) is None


def test_the_catalogue_agrees_with_an_observatorys_list(shared):
    listed = {x.hr: x for x in read_star_list(shared / "real/star-lists/star.lst", print)}
    both = [(x, listed[x.hr]) for x in bright_stars() if x.hr in listed]
    assert len(both) > 50
    for ours, theirs in both:
        assert ours.dec_deg == pytest.approx(theirs.dec_deg, abs=0.02), ours
        assert ours.ra_deg == pytest.approx(theirs.ra_deg, abs=0.05), ours
        assert ours.colour == pytest.approx(theirs.colour, abs=0.03), ours
        assert abs(subclass_number(ours.spectrum) - subclass_number(theirs.spectrum)) <= 8, ours


@pytest.mark.parametrize("name", ["star.lst", "catalog.MASS"])
def test_every_line_of_a_real_list_is_a_star_or_a_warning(shared, name):
    path, warnings = shared / "real/star-lists" / name, []
    stars = read_star_list(path, warnings.append)
    lines = {x for x in path.read_text().splitlines() if x.strip() and not x.startswith("#")}
    assert len(stars) + sum("left out" in x for x in warnings) == len(lines)
    assert len(stars) > 0.95 * len(lines)


def test_a_list_with_faults(tmp_path):
    path, warnings = tmp_path / "mine.lst", []
    path.write_text(
        "My stars\n\n"
        "8414 Alp Aqr 22 5 47 - 0 19 11 2.96 0.98 G25 remarks 1 2 3\n"
        "---  Spica  13 25 12 - 11 -9 41 1.04 0.00 ---\n"
        "---  Regulus 10 08 22 + 11 58 02 1.35 0.00 ---\n"
        "1 Rounded 1 59 60 +10 0 0 2 0 a05\n",
        encoding="utf-16",
    )
    aquarii, regulus, rounded = read_star_list(path, warnings.append)
    assert (aquarii.name, aquarii.dec_deg) == ("Alp Aqr", pytest.approx(-0.31972, abs=1e-5))
    assert (regulus.hr, regulus.spectrum) == (0, "B75")
    assert rounded.ra_deg == 30
    assert [x.split(":")[0][-6:] for x in warnings] == ["line 4", "line 5", "line 6"]


def test_a_list_without_stars_is_refused(tmp_path):
    (path := tmp_path / "empty.lst").write_text("nothing here\n")
    with pytest.raises(InputError, match="no line is a star"):
        read_star_list(path, print)


def test_every_star_survives_its_line_in_the_record():
    for original in bright_stars():
        read = parse_star(star_text(original))
        assert (read.name, read.hr, read.spectrum) == (
            original.name,
            original.hr,
            original.spectrum,
        )
        assert (read.ra_deg, read.dec_deg) == pytest.approx(
            (original.ra_deg, original.dec_deg), abs=1e-4
        )
