"""Where a star is, in all the ways in which a telescope may be pointed by hand."""

from dataclasses import dataclass
from typing import Self

from massgui.sky.site import Site
from massgui.sky.stars import Star


@dataclass(frozen=True, kw_only=True)
class Coordinates:
    """A star's coordinates at one moment, as text. The altitude is without refraction."""

    ra_j2000: str
    dec_j2000: str
    ra_of_date: str
    dec_of_date: str
    hour_angle: str  # in hours and minutes; negative in the east
    altitude: str
    azimuth: str  # from north through east

    @classmethod
    def of(cls, star: Star, site: Site, time_s: float) -> Self:
        """Return the star's coordinates at this site, at `time_s` seconds since 1970."""
        ra_deg, dec_deg = star.of_date(site, time_s)
        direction = site.direction_of_date(ra_deg, dec_deg, time_s)
        return cls(
            ra_j2000=_right_ascension(star.ra_deg),
            dec_j2000=_declination(star.dec_deg),
            ra_of_date=_right_ascension(ra_deg),
            dec_of_date=_declination(dec_deg),
            hour_angle=_hour_angle(site.sidereal_deg(time_s) - ra_deg),
            altitude=f"{direction.altitude_deg:z.1f}°",
            azimuth=f"{round(direction.azimuth_deg, 1) % 360:.1f}°",
        )

    def __str__(self) -> str:
        return (
            f"RA {self.ra_j2000} Dec {self.dec_j2000} (J2000), "
            f"{self.ra_of_date} {self.dec_of_date} (of date), "
            f"HA {self.hour_angle}, alt {self.altitude}, az {self.azimuth}"
        )


def _right_ascension(degrees: float) -> str:
    return _three_parts(round(degrees * 240) % 86400)


def _declination(degrees: float) -> str:
    arcsec = round(degrees * 3600)
    return _sign(arcsec) + _three_parts(abs(arcsec))


def _hour_angle(degrees: float) -> str:
    minutes = (round(degrees * 4) + 720) % 1440 - 720
    return f"{_sign(minutes)}{abs(minutes) // 60}h{abs(minutes) % 60:02d}m"


def _sign(value: int) -> str:
    return "-" if value < 0 else "+"


def _three_parts(seconds: int) -> str:
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
