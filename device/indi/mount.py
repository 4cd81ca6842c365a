"""A mount, by INDI's standard properties."""

import math
import time

from device.errors import TelescopeError
from device.indi.client import Client
from device.telescope import Pointing

_COORDINATES = "EQUATORIAL_EOD_COORD"
_SIDEREAL_ARCSEC_S = 15.041
_REACTION_S = 1.0  # a report that was on its way must not pass for the end of a move
_SAME_SITE_DEG = 1.0


class IndiMount:
    def __init__(
        self, client: Client, name: str, latitude_deg: float, longitude_deg: float
    ) -> None:
        self._client, self._name = client, name
        self._site = latitude_deg, longitude_deg % 360
        self._moving_until_s = 0.0
        client.wanted.add(name)

    def pointing(self) -> Pointing:
        place = self._client.vector(self._name, _COORDINATES)
        park = self._client.vectors.get((self._name, "TELESCOPE_PARK"))
        pier = self._client.vectors.get((self._name, "TELESCOPE_PIER_SIDE"))
        parking = bool(park and park.state == "Busy")
        sided = pier and "On" in pier.values.values()
        return Pointing(
            15 * place.values["RA"],
            place.values["DEC"],
            moving=place.state == "Busy" or parking or time.monotonic() < self._moving_until_s,
            parked=bool(park and park.values["PARK"] == "On" and not parking),
            pier_west=pier.values["PIER_WEST"] == "On" if pier and sided else None,
        )

    def slew(self, ra_deg: float, dec_deg: float) -> None:
        self._check_site()
        if self.pointing().parked:
            self._order("TELESCOPE_PARK", UNPARK="On")
        self._order("ON_COORD_SET", TRACK="On")
        self._order(_COORDINATES, RA=ra_deg % 360 / 15, DEC=dec_deg)

    def nudge(self, east_arcsec: float, north_arcsec: float) -> None:
        cos_dec = max(math.cos(math.radians(self.pointing().dec_deg)), 0.05)
        rates = self._client.vectors.get((self._name, "GUIDE_RATE"))
        longest_s = 0.0
        for axis, ends, arcsec in (("WE", "WE", east_arcsec / cos_dec), ("NS", "SN", north_arcsec)):
            rate = (rates.values.get(f"GUIDE_RATE_{axis}") if rates else None) or 0.5
            name = f"TELESCOPE_TIMED_GUIDE_{axis}"
            most_ms = self._client.vector(self._name, name).limits[f"TIMED_GUIDE_{ends[0]}"][1]
            pulse_ms = min(round(1e3 * abs(arcsec) / (rate * _SIDEREAL_ARCSEC_S)), most_ms)
            if pulse_ms:
                pulses = zip(ends, (pulse_ms * (arcsec < 0), pulse_ms * (arcsec > 0)), strict=True)
                self._order(name, **{f"TIMED_GUIDE_{end}": ms for end, ms in pulses})
            longest_s = max(longest_s, pulse_ms / 1e3)
        self._moving_until_s = time.monotonic() + longest_s + _REACTION_S / 2

    def park(self) -> None:
        self._client.vector(self._name, "TELESCOPE_PARK")
        self._order("TELESCOPE_PARK", PARK="On")

    def abort(self) -> None:
        self._order("TELESCOPE_ABORT_MOTION", ABORT="On")

    def _order(self, name: str, **members: object) -> None:
        self._moving_until_s = time.monotonic() + _REACTION_S
        self._client.order(self._name, name, **members)

    def _check_site(self) -> None:
        """A mount that is elsewhere has another horizon. One that was never told is told now."""
        if not (site := self._client.vectors.get((self._name, "GEOGRAPHIC_COORD"))):
            return
        (latitude, longitude), (north, east) = self._site, (site.values["LAT"], site.values["LONG"])
        if north == east == 0:
            self._order("GEOGRAPHIC_COORD", LAT=latitude, LONG=longitude)
        elif math.hypot(north - latitude, (east - longitude + 180) % 360 - 180) > _SAME_SITE_DEG:
            raise TelescopeError(
                f"{self._name} is set to {north:.1f}° north, {east:.1f}° east, and the instrument "
                f"to {latitude:.1f}°, {longitude:.1f}°; correct one of them"
            )
