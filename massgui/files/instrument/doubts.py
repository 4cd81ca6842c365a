"""Values that are allowed, but that no real instrument has or that few have.

These checks are kept out of `Instrument`, because a night that was recorded with such a value must
still open. An instrument file, an option and the form refuse what is impossible, and warn of the
rest. A record only warns.
"""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from massgui.models.declaration import Key
from massgui.models.instrument import PUPIL_REMEDY, Instrument
from massgui.models.keys import CALIBRATION, KEYS, InstrumentValues, SettingError

_USUAL_A_CM = (1.3, 3.0)  # the outer diameter of aperture A on the pupil; real ones are near 2
_POSSIBLE_PUPIL_CM = (0.5, 50.0)
_WIDEST_USUAL_D_CM = 20.0
_SEA_LEVEL_HPA = 1013.0
_SCALE_HEIGHT_M = 8000.0
_WEATHER = 0.12  # how far, as a share, weather and climate move the pressure at one altitude
# Clocks in western China are three hours from the Sun. Hawaii with the wrong sign is 3.6 hours off.
_WIDEST_TIME_ZONE_H = 3.25


@dataclass(frozen=True)
class Doubt:
    """What is odd about the value of one setting, with the likely mistake and the remedy."""

    setting: str
    problem: str
    impossible: bool = False

    def __str__(self) -> str:
        return f"{KEYS[self.setting].path}: {self.problem}"


def doubts(instrument: Instrument) -> list[Doubt]:
    """Return every doubt about this instrument's values."""
    found = [value_doubt(setting, getattr(instrument, setting)) for setting in KEYS]
    found += [_pupil_doubt(instrument), _pressure_doubt(instrument)]
    return [doubt for doubt in found if doubt]


def refuse_impossible(found: Iterable[Doubt | None]) -> None:
    """Raise SettingError for the first value that no real instrument has."""
    for doubt in found:
        if doubt and doubt.impossible:
            raise SettingError(doubt.setting, doubt.problem)


def record_warnings(recorded: Instrument, given: Instrument) -> Iterator[str]:
    """Warn of what a night's own settings add to the doubts about the instrument given."""
    known = doubts(given)
    for doubt in doubts(recorded):
        if doubt in known:
            continue
        remedy = "put the right one into the .reduction.toml file beside the record"
        if doubt.setting in CALIBRATION:
            remedy = "give --instrument with --prefer-instrument"
        yield (
            f"in this night's settings, {doubt}. The value is used as it stands; "
            f"to correct it, {remedy}"
        )


def value_doubt(setting: str, value: object) -> Doubt | None:
    """Return the doubt about one setting's value taken alone. 0 stands for "off", and passes."""
    key = KEYS[setting]
    values = value if isinstance(value, tuple) else (value,)
    numbers = [number for number in values if isinstance(number, float) and number != 0]
    for number in numbers:
        if 0 < number < key.least:
            problem = f"{key.amount(number)} is too little to be real; {_remedy(key, number)}"
            return Doubt(setting=setting, problem=problem, impossible=True)
    for number in numbers:
        if not key.is_usual(number):
            return Doubt(setting, f"{key.amount(number)} is unusual; {_remedy(key, number)}")
    return None


def voltage_doubt(high_voltage_v: float, limit_v: float) -> Doubt | None:
    """Return the doubt about a voltage that the unit's command table does not allow."""
    if high_voltage_v <= limit_v:
        return None
    problem = f"{high_voltage_v:g} V is over the command table's limit; give {limit_v:g} V or less"
    return Doubt(setting="high_voltage_v", problem=problem, impossible=True)


def _remedy(key: Key, number: float) -> str:
    low, high = key.usual or key.limits or (0, 0)
    return key.unit_advice(number) or f"check it, since most have {low:g} to {key.amount(high)}"


def _pupil_doubt(instrument: Instrument) -> Doubt | None:
    a_cm, _, _, d_cm = (100 * metres for metres in instrument.apertures.outer_m)
    sizes = f"the apertures are {a_cm:.2g} to {d_cm:.3g} cm on the pupil, and most are 2 to 9 cm"
    if a_cm < _POSSIBLE_PUPIL_CM[0] or d_cm > _POSSIBLE_PUPIL_CM[1]:
        return Doubt(setting="outer_mm", problem=f"{sizes}; {PUPIL_REMEDY}", impossible=True)
    if a_cm < _USUAL_A_CM[0]:
        problem = f"A is only {a_cm:.2g} cm on the pupil, so these may be radii; {PUPIL_REMEDY}"
        return Doubt("outer_mm", problem)
    if a_cm > _USUAL_A_CM[1] or d_cm > _WIDEST_USUAL_D_CM:
        return Doubt("outer_mm", f"{sizes}; {PUPIL_REMEDY}")
    return None


def _pressure_doubt(instrument: Instrument) -> Doubt | None:
    pressure_hpa = instrument.pressure_hpa
    expected_hpa = _SEA_LEVEL_HPA * math.exp(-instrument.altitude_m / _SCALE_HEIGHT_M)
    if not pressure_hpa or value_doubt("pressure_hpa", pressure_hpa):
        return None
    if abs(pressure_hpa / expected_hpa - 1) < _WEATHER:
        return None
    return Doubt(
        "pressure_hpa",
        f"at {instrument.altitude_m:g} m the air has about {expected_hpa:.0f} hPa, and not "
        f"{pressure_hpa:g}; check the altitude, and give the pressure there, not at sea level",
    )


def time_zone_doubt(instrument: Instrument) -> Doubt | None:
    """Return the doubt about a site that lies far from this computer's time zone.

    It matters only on the computer that observes. One that keeps UTC tells nothing about the site.
    """
    keeps_utc = time.timezone == 0 and not time.daylight
    example_site = instrument.longitude_deg == InstrumentValues.longitude_deg
    if keeps_utc or example_site:
        return None
    zone_h = -time.timezone / 3600
    hours_apart = abs((instrument.longitude_deg / 15 - zone_h + 12) % 24 - 12)
    if hours_apart < _WIDEST_TIME_ZONE_H:
        return None
    return Doubt(
        "longitude_deg",
        f"a site at {instrument.longitude_deg:g}° is {hours_apart:.0f} hours from this computer's "
        "time zone; give the longitude in degrees, and mind that east is positive",
    )
