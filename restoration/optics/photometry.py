"""How much light a star gives, and what a night's stars say of the unit and of the air.

A star's instrumental magnitude is -2.5 log10 of its counts per second and m² of aperture. In clear
air it is V + colour_term (B-V) + extinction X - zero_point, where X is the airmass.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from restoration.channels import Array
from restoration.layers.profile import NO_ESTIMATE, Estimate
from restoration.optics.apertures import Apertures
from restoration.optics.spectra import FLAT, Curve, passband

# The colour term is linear in the inverse of the band's mean wavelength: 0 at V and 1 at B. These
# two wavelengths make that hold for the spectra of Pickles (1998, PASP 110, 863).
_V_WAVELENGTH_M, _B_WAVELENGTH_M = 546.5e-9, 432e-9
_INVERSE_SPAN = 1 / _B_WAVELENGTH_M - 1 / _V_WAVELENGTH_M

_TWILIGHT_EQUALS_SKY_DEG = -14  # the Sun's altitude
_FULL_MOON_OVER_SKY = 20  # at the zenith

# The fit's errors, in magnitudes.
_STAR_ERROR = 0.025  # of the catalogue and of the linear law; common to all of a star's fluxes
_AIR_ERROR = 0.015  # the least by which a clear sky changes from one flux to the next
_WORST_SCATTER = 0.05  # beyond it the night was not clear
_CLOUD_LOSS = 0.1  # a flux that falls so far short of the fit is taken to be behind cloud
# What is believed beforehand of the zero point, the extinction and the colour term. It counts only
# where the night's stars leave one of them open.
_PRIOR_ERRORS = np.array([10.0, 0.1, 0.3])
_WORST_ERRORS = np.array([0.2, 0.05, 0.08])  # a term with a larger error gets no estimate
FEWEST_FLUXES = 3


class Photometry(NamedTuple):
    """The photometric law, which turns a star's magnitude into counts under a clear sky."""

    zero_point: float  # V of a white star that gives 1 count per s and m² above the air
    extinction: float  # magnitudes per airmass
    colour_term: float  # magnitudes per unit of B-V

    def counts_per_s_m2(self, magnitude: float, colour: float, airmass: float) -> float:
        """Return the flux of a star with this V and B-V, at this airmass."""
        dimmed = magnitude + self.colour_term * colour + self.extinction * airmass
        return math.pow(10, 0.4 * (self.zero_point - dimmed))


# This puts 750 counts/ms into D of a MASS/DIMM at V = 1.3.
TYPICAL = Photometry(zero_point=22.5, extinction=0.2, colour_term=0.35)


def expected_counts(
    apertures: Apertures, magnitude: float, airmass: float, exposure_s: float
) -> Array:
    """Return a star's mean pulses per exposure in A, B, C and D, before dead time.

    They are those of a typical unit. `magnitude` is the star's in the unit's own band.
    """
    return photons_per_m2(magnitude, airmass, exposure_s) * apertures.areas_m2


def photons_per_m2(magnitude: float, airmass: float, exposure_s: float) -> float:
    """Return the photons that a typical unit counts in one exposure, per m² of aperture."""
    return TYPICAL.counts_per_s_m2(magnitude, 0.0, airmass) * exposure_s


def twilight_over_dark_sky(sun_altitude_deg: float) -> float:
    """Return the twilight in units of the dark sky. This is a model, and good to a factor of 2.

    It equals the dark sky with the Sun at -14°, and gains a magnitude with each degree.
    """
    return math.pow(10, 0.4 * (sun_altitude_deg - _TWILIGHT_EQUALS_SKY_DEG))


def moonlight_over_dark_sky(altitude_deg: float, lit_share: float) -> float:
    """Return, roughly, what the Moon adds to the sky, in units of the dark sky."""
    height = max(math.sin(math.radians(altitude_deg)), 0.0)
    return _FULL_MOON_OVER_SKY * lit_share**3 * math.sqrt(height)


def colour_term_of(response: Curve) -> float:
    """Return the colour term that a unit with this response curve should have."""
    wavelengths, shares = passband(response, FLAT)
    return (1 / float(shares @ wavelengths) - 1 / _V_WAVELENGTH_M) / _INVERSE_SPAN


def band_shift_nm(colour_term: Estimate, expected: float) -> Estimate:
    """Return how far the true band lies to the red of one whose colour term is `expected`."""
    true_nm = _mean_wavelength_nm(colour_term.value)
    stated_nm = _mean_wavelength_nm(expected)
    nm_per_unit = true_nm**2 * 1e-9 * _INVERSE_SPAN
    return Estimate(true_nm - stated_nm, nm_per_unit * colour_term.error)


def _mean_wavelength_nm(colour_term: float) -> float:
    return 1e9 / (1 / _V_WAVELENGTH_M + colour_term * _INVERSE_SPAN)


class StarFlux(NamedTuple):
    """A star's mean flux over some minutes."""

    star: str
    magnitude: float  # V
    colour: float  # B-V
    airmass: float
    counts_per_s_m2: float


@dataclass(frozen=True)
class PhotometricFit:
    """The law that fits a night. A term that the night's stars do not tell has no estimate."""

    law: Photometry
    zero_point: Estimate
    extinction: Estimate
    colour_term: Estimate


def fit_photometry(fluxes: Sequence[StarFlux], colour_term: float) -> PhotometricFit | None:
    """Fit the photometric law to a night's fluxes, or return None if the night was not clear.

    `colour_term` is the one that is expected. Passing cloud is left out: up to a third of the
    fluxes may be dropped, the dimmest first.
    """
    if len(fluxes) < FEWEST_FLUXES:
        return None
    prior = np.array(TYPICAL._replace(colour_term=colour_term))
    stars = np.array([flux.star for flux in fluxes])
    design = np.array([(-1.0, flux.airmass, flux.colour) for flux in fluxes])
    dimming = np.array([-2.5 * math.log10(x.counts_per_s_m2) - x.magnitude for x in fluxes])
    offsets = dimming - design @ prior

    kept = np.arange(len(fluxes))
    while len(kept) >= max(FEWEST_FLUXES, 2 * len(fluxes) / 3):
        steps, errors = _least_squares(design[kept], offsets[kept], stars[kept])
        residuals = offsets[kept] - design[kept] @ steps
        if np.abs(residuals).max() < _CLOUD_LOSS and residuals.std() < _WORST_SCATTER:
            return _as_fit(prior + steps, errors)
        kept = np.delete(kept, residuals.argmax())
    return None


def _least_squares(design: Array, offsets: Array, stars: Array) -> tuple[Array, Array]:
    """Return the three terms' steps away from the prior, and their errors."""
    same_star = stars[:, None] == stars
    noise = np.where(same_star, _STAR_ERROR**2, 0.0) + _AIR_ERROR**2 * np.eye(len(stars))
    weights = np.linalg.inv(noise)
    covariance = np.linalg.inv(design.T @ weights @ design + np.diag(_PRIOR_ERRORS**-2))
    steps = covariance @ design.T @ weights @ offsets
    residuals = offsets - design @ steps
    misfit = max(residuals @ weights @ residuals / max(len(stars) - 3, 1), 1.0)
    return steps, np.sqrt(misfit * np.diag(covariance))


def _as_fit(terms: Array, errors: Array) -> PhotometricFit:
    zero_point, extinction, colour_term = (
        Estimate(float(term), float(error)) if error < worst else NO_ESTIMATE
        for term, error, worst in zip(terms, errors, _WORST_ERRORS, strict=True)
    )
    return PhotometricFit(
        law=Photometry(*terms.tolist()),
        zero_point=zero_point,
        extinction=extinction,
        colour_term=colour_term,
    )
