"""The pure rules of safety, each at both sides of its edge."""

import math
from datetime import UTC, datetime

import pytest

from device.telescope import Pointing
from massgui.observing.safety import (
    FLIP_HOUR_ANGLE_DEG,
    MERIDIAN_LIMIT_DEG,
    DaylightError,
    MountLimit,
    TrippedError,
    VoltageFacts,
    VoltageLoweredError,
    hour_angle_deg,
    mount_limit,
    slew_veto,
    voltage_veto,
)
from massgui.sky.site import Site

SITE = Site(38.67, 66.9, 2600)
NOON = datetime(2026, 1, 15, 8, tzinfo=UTC).timestamp()
MIDNIGHT = NOON + 11.5 * 3600


@pytest.mark.parametrize(
    ("facts", "veto"),
    [
        ({"sun_altitude_deg": -5.01}, None),
        ({"sun_altitude_deg": -5.0}, DaylightError),
        ({"sun_altitude_deg": -4.99}, DaylightError),
        ({"sun_altitude_deg": 60.0, "dome_closed": True}, None),
        ({"hold_left_s": 0.01}, TrippedError),
        ({"hold_left_s": 0.01, "dome_closed": True}, TrippedError),
        ({"hold_left_s": 0.0}, None),
        ({"hold_left_s": -5.0}, None),
        ({"wanted_volts": 800.0, "allowed_volts": 800.0}, None),
        ({"wanted_volts": 800.0, "allowed_volts": 799.0}, VoltageLoweredError),
        ({"wanted_volts": 700.0, "allowed_volts": 800.0}, None),
    ],
)
def test_what_forbids_the_voltage(facts, veto):
    found = voltage_veto(VoltageFacts(**{"sun_altitude_deg": -30.0, "dome_closed": False} | facts))
    assert (type(found) if found else None) is veto


def at(hour_deg, dec_deg, time_s, **state):
    ra_deg = SITE.sidereal_deg(time_s) - hour_deg
    pointing = Pointing(
        **{"moving": False, "parked": False} | state, ra_deg=ra_deg, dec_deg=dec_deg
    )
    return mount_limit(SITE, 35, pointing, time_s)


def test_the_mounts_limits():
    assert at(4.99, 40, MIDNIGHT, pier_west=True) is None
    assert at(5.01, 40, MIDNIGHT, pier_west=True) is MountLimit.MERIDIAN
    assert at(5.01, 40, MIDNIGHT, pier_west=True, tracking=False) is None
    assert at(5.01, 40, MIDNIGHT, pier_west=True, moving=True) is None
    assert at(30, 40, MIDNIGHT, pier_west=False) is at(30, 40, MIDNIGHT) is None
    assert (
        at(-175.1, 88, MIDNIGHT, pier_west=False) is at(-2, 88, MIDNIGHT, pier_west=False) is None
    )
    assert at(-174.9, 88, MIDNIGHT, pier_west=False) is MountLimit.MERIDIAN
    assert at(-90.1, 88, MIDNIGHT, pier_west=False) is MountLimit.MERIDIAN
    assert at(-89.9, 88, MIDNIGHT, pier_west=False) is None
    assert at(0.1, -30, MIDNIGHT) is MountLimit.HORIZON
    # On the equator, sin(altitude) = cos(latitude) cos(hour angle).
    setting_deg = math.degrees(math.acos(0.5 / math.cos(math.radians(SITE.latitude_deg))))
    assert at(setting_deg - 0.01, 0, MIDNIGHT) is None
    assert at(setting_deg + 0.01, 0, MIDNIGHT) is MountLimit.HORIZON
    assert at(-80, 0, MIDNIGHT) is None  # it rises
    assert at(80, 0, MIDNIGHT, parked=True) is None
    # At this noon the Sun is 4.6° past the meridian, at a declination of -21.1°.
    assert at(4.6, 18.5, NOON, tracking=False) is MountLimit.SUN
    assert at(4.6, 19.3, NOON) is None
    assert at(177, -21, MIDNIGHT, tracking=False) is None  # it is under the ground


def refusal(hour_deg, dec_deg, time_s, horizon_deg=35):
    ra_deg = SITE.sidereal_deg(time_s) - hour_deg
    return str(slew_veto(SITE, horizon_deg, ra_deg, dec_deg, time_s) or "")


def test_no_slew_goes_under_the_horizon_limit_or_near_the_sun():
    # On the meridian the altitude is 90° less the latitude, plus the declination.
    assert refusal(0, 34.51 - 51.33, MIDNIGHT) == ""
    assert "horizon limit of 35°" in refusal(0, 34.49 - 51.33, MIDNIGHT)
    assert "horizon limit" in refusal(0, math.nan, MIDNIGHT)
    assert "within 45° of the Sun" in refusal(4.6, 23.5, NOON)
    assert refusal(4.6, 24.3, NOON) == ""


@pytest.mark.parametrize(("sun_deg", "is_near"), [(-4.8, True), (-5.2, False)])
def test_the_sun_counts_until_it_is_five_degrees_down(sun_deg, is_near):
    dusk_s = next(x for x in range(int(NOON), int(MIDNIGHT), 30) if SITE.sun(x)[0] < sun_deg)
    assert bool(refusal(60, -5, dusk_s, horizon_deg=10)) == is_near


def test_hour_angles_run_from_east_to_west_and_the_flip_comes_before_the_limit():
    sidereal_deg = SITE.sidereal_deg(NOON)
    angles = [hour_angle_deg(SITE, sidereal_deg - x, NOON) for x in (-179.5, -1, 179.5, 180.5, 361)]
    assert angles == pytest.approx([-179.5, -1, 179.5, -179.5, 1])
    assert 1 < FLIP_HOUR_ANGLE_DEG < MERIDIAN_LIMIT_DEG - 3
