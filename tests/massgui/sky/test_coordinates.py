from datetime import UTC, datetime

import pytest

from massgui.sky.angles import parse_sexagesimal
from massgui.sky.coordinates import Coordinates
from massgui.sky.site import Site
from massgui.sky.stars import Star

GREENWICH = Site(51.48, 0.0)


def star_at(ra_deg, dec_deg):
    return Star(0, "", ra_deg, dec_deg, magnitude=2.0, colour=0.0, spectrum="A05")


def test_a_star_on_the_equator_two_hours_before_it_culminates():
    # At the start of 2026 the sidereal time at Greenwich is 6 h 42.6 min. Precession has added
    # 3.07 s a year to the right ascension, and taken 20″ a year times cos(RA) off the declination.
    time_s = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
    shown = Coordinates.of(star_at(15 * (8 + 41.3 / 60), 0.0), GREENWICH, time_s)
    assert (shown.ra_j2000, shown.dec_j2000) == ("08:41:18", "+00:00:00")
    assert 3600 * parse_sexagesimal(shown.ra_of_date.split(":")) == pytest.approx(31358, abs=2)
    assert 3600 * parse_sexagesimal(shown.dec_of_date.split(":")) == pytest.approx(-337, abs=10)
    assert shown.dec_of_date.startswith("-00:")
    assert shown.hour_angle == "-2h00m"
    # sin(altitude) = cos(latitude) cos(30°), and tan(180° - azimuth) = tan(30°) / sin(latitude).
    assert float(shown.altitude[:-1]) == pytest.approx(32.6, abs=0.15)
    assert float(shown.azimuth[:-1]) == pytest.approx(143.6, abs=0.15)


def test_rounding_carries_over():
    shown = Coordinates.of(star_at(359.9999, -29.99999), GREENWICH, 0.0)
    assert (shown.ra_j2000, shown.dec_j2000) == ("00:00:00", "-30:00:00")
