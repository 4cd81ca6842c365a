"""How many photons a star gives."""

from restoration.apertures import Apertures
from restoration.channels import Array

_MAGNITUDE_ZERO = 1e9
_EXTINCTION = 0.2


def expected_counts(
    apertures: Apertures, magnitude: float, airmass: float, exposure_s: float
) -> Array:
    dimming: float = 10 ** (-0.4 * (magnitude + _EXTINCTION * airmass))
    return _MAGNITUDE_ZERO * dimming * apertures.areas_m2 * exposure_s
