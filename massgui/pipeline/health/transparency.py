"""The sky's transparency: a star's flux over what a clear sky would give."""

import math
from functools import lru_cache

from massgui.models.instrument import Changes, Instrument
from massgui.sky.stars import Star
from restoration.accumulation import HIGHEST_AIRMASS
from restoration.channels import Array
from restoration.optics.photometry import TYPICAL, Photometry, colour_term_of

PHOTOMETRY_SETTINGS = ("zero_point_mag", "extinction_mag", "colour_term")  # as in `Photometry`

expected_colour_term = lru_cache(maxsize=8)(colour_term_of)


def photometry_in_use(instrument: Instrument, emulated: bool) -> Photometry | None:
    """Return the law that the instrument's keys give, or None while no zero point is known.

    The emulator's zero point is known without being measured: it is the typical one.
    """
    zero_point, colour_term = instrument.zero_point_mag, instrument.colour_term
    if zero_point is None and emulated:
        zero_point = TYPICAL.zero_point
    if zero_point is None:
        return None
    if colour_term is None:
        colour_term = expected_colour_term(instrument.response)
    return Photometry(
        zero_point=zero_point, extinction=instrument.extinction_mag, colour_term=colour_term
    )


def photometry_settings(law: Photometry) -> Changes:
    """Return the instrument's keys that put this law to use."""
    return {name: round(term, 3) for name, term in zip(PHOTOMETRY_SETTINGS, law, strict=True)}


def counts_per_s_m2(flux_per_ms: Array, instrument: Instrument) -> float:
    """Return the flux of all four channels together, per second and m² of aperture."""
    return float(1e3 * flux_per_ms.sum() / instrument.apertures.areas_m2.sum())


def transparency_of(
    instrument: Instrument, star: Star | None, airmass: float, flux_per_ms: Array, emulated: bool
) -> float:
    """Return the flux over that of a clear sky, or NaN if the star or the zero point is unknown."""
    law = photometry_in_use(instrument, emulated)
    if law is None or star is None or not 1 <= airmass <= HIGHEST_AIRMASS:
        return math.nan
    clear = law.counts_per_s_m2(star.magnitude, star.colour, airmass)
    return counts_per_s_m2(flux_per_ms.clip(min=0), instrument) / clear
