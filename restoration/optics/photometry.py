"""How much light a star gives."""

from restoration.channels import Array
from restoration.optics.apertures import Apertures

# Counts per second and m² of aperture. They put 750 counts/ms into D of a MASS/DIMM at V = 1.3.
_MAGNITUDE_ZERO = 1e9
_EXTINCTION = 0.2  # magnitudes per airmass


def expected_counts(
    apertures: Apertures, magnitude: float, airmass: float, exposure_s: float
) -> Array:
    """A star's mean pulses per exposure in A, B, C and D, before dead time, for typical optics."""
    return photons_per_m2(magnitude, airmass, exposure_s) * apertures.areas_m2


def photons_per_m2(magnitude: float, airmass: float, exposure_s: float) -> float:
    """Those that a typical MASS counts."""
    rate: float = _MAGNITUDE_ZERO * 10 ** (-0.4 * (magnitude + _EXTINCTION * airmass))
    return rate * exposure_s
