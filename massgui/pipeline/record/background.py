"""The sky's background between its measurements, and how far it can be trusted."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from massgui.models.instrument import Instrument
from massgui.sky.site import Site
from restoration.channels import Array
from restoration.diagnosis.flux import BackgroundQuality
from restoration.optics.photometry import moonlight_over_dark_sky, twilight_over_dark_sky

# With the Sun higher the tubes cannot be on the sky: the dome is closed, or the clock is wrong.
_HIGHEST_SUN_DEG = -5.0
_NODE_STEP_S = 600.0  # the Sun and the Moon are interpolated between such times
_MAX_TWILIGHT = 0.3  # of the light that was counted; more would be a guess at the star itself

# How far the background may be wrong, which is called its doubt.
_TWILIGHT_DOUBT, _MOON_DOUBT = 0.4, 0.7  # of the change that is expected of each
_DRIFT_S = 4 * 3600.0  # in which it may change by its own size
_NEW_STAR_DOUBT, _NEW_VOLTAGE_DOUBT = 0.3, 2.0  # of its size
_LEAST_SIZE_PER_MS = 0.2  # in all channels: even a background of nothing may grow
# A measurement that agrees with the one before it shows for so long that the sky is steady.
_CONFIRMS_S, _AGREEMENT = 900.0, 0.3


class CurrentBackground(NamedTuple):
    """The background of one accumulation, as it follows from the last measurement."""

    counts: Array  # raw, per exposure
    quality: BackgroundQuality


@dataclass(frozen=True, eq=False)
class Background:
    """One measurement of the sky, and the conditions under which it was made."""

    counts_per_ms: Array
    time_s: float
    star: str
    instrument: Instrument
    agrees: bool = False  # with the measurement before it
    has_lamp: bool = False

    def agrees_with(self, counts_per_ms: Array) -> bool:
        """Return whether a later measurement finds the sky much as this one did."""
        before = self.counts_per_ms.sum()
        return bool(abs(counts_per_ms.sum() - before) < _AGREEMENT * before)

    def at(
        self,
        time_s: float,
        star: str,
        instrument: Instrument,
        total_counts: float,
        follow_twilight: bool,
    ) -> CurrentBackground:
        """Return the background at this time, on this star and with these settings.

        `total_counts` is the accumulation's mean count in all channels together. Without
        `follow_twilight`, the background stays as it was measured, and its error is the larger.
        """
        measured = self.counts_per_ms * instrument.exposure_ms
        site = instrument.site
        then = _sky_light(site, self.time_s)
        now = _sky_light(site, time_s)
        measured_sum = float(measured.sum())
        dark_sky = measured_sum / (1 + then.twilight + then.moon)
        twilight_change = dark_sky * (now.twilight - then.twilight)
        added = 0.0  # the part of that change which is put into the background
        growth_per_s = 0.0
        if follow_twilight and twilight_change:
            added = min(twilight_change, _MAX_TWILIGHT * total_counts)
            growth_per_s = dark_sky * now.twilight_per_s
        counts = measured * (1 + added / measured_sum) if added else measured

        size = max(measured_sum + added, _LEAST_SIZE_PER_MS * instrument.exposure_ms)
        age_s = abs(time_s - self.time_s)
        doubts = {
            f"The background is {age_s / 60:.0f} minutes old.": size * age_s / _DRIFT_S,
            "The twilight has changed since the background was measured.": (
                _TWILIGHT_DOUBT * abs(added) + abs(twilight_change - added)
            ),
            "The moonlight has changed since the background was measured.": (
                _MOON_DOUBT * dark_sky * abs(now.moon - then.moon)
            ),
        }
        if star != self.star:
            doubts["The background was measured beside another star."] = _NEW_STAR_DOUBT * size
        if _tube_settings(instrument) != _tube_settings(self.instrument):
            reason = "The background was measured at another voltage or threshold."
            doubts[reason] = _NEW_VOLTAGE_DOUBT * size
        quality = BackgroundQuality(
            doubt=math.hypot(*doubts.values()),
            reason=max(doubts, key=doubts.__getitem__),
            growth_per_s=growth_per_s,
            has_lamp=self.has_lamp,
            confirmed=self.agrees and age_s < _CONFIRMS_S,
        )
        return CurrentBackground(counts=counts, quality=quality)


def _tube_settings(instrument: Instrument) -> tuple[float, ...]:
    return instrument.high_voltage_v, *instrument.threshold_mv


class _SkyLight(NamedTuple):
    """What the Sun and the Moon add, in units of the dark sky."""

    twilight: float
    twilight_per_s: float
    moon: float


@lru_cache(maxsize=4)
def _sky_light(site: Site, time_s: float) -> _SkyLight:
    node, share = divmod(time_s / _NODE_STEP_S, 1)
    sun_deg, moon = _sun_and_moon(site, node)
    next_sun_deg, next_moon = _sun_and_moon(site, node + 1)
    sun_deg_per_s = (next_sun_deg - sun_deg) / _NODE_STEP_S
    sun_deg += share * (next_sun_deg - sun_deg)
    if sun_deg > _HIGHEST_SUN_DEG:
        return _SkyLight(twilight=0.0, twilight_per_s=0.0, moon=0.0)
    twilight = twilight_over_dark_sky(sun_deg)
    return _SkyLight(
        twilight=twilight,
        twilight_per_s=twilight_over_dark_sky(sun_deg + sun_deg_per_s) - twilight,
        moon=moon + share * (next_moon - moon),
    )


@lru_cache(maxsize=64)
def _sun_and_moon(site: Site, node: float) -> tuple[float, float]:
    """Return the Sun's altitude in degrees, and the moonlight, after so many steps of time."""
    time_s = node * _NODE_STEP_S
    moon, lit_share = site.moon(time_s)
    return site.sun_altitude_deg(time_s), moonlight_over_dark_sky(moon.altitude_deg, lit_share)
