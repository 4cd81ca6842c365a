"""Turbulence profiles from MASS counts: counts -> moments -> indices -> profile -> integrals.

Units are SI unless a name says otherwise. The names below are the library's public interface.
"""

from restoration.accumulation import restore
from restoration.channels import INDEX_NAMES
from restoration.counting.indices import Detectors
from restoration.counting.moments import count_moments
from restoration.layers.profile import Profile
from restoration.optics.apertures import Apertures
from restoration.optics.spectra import Curve, star_spectrum
from restoration.optics.weights import Weights
from restoration.recipe import Recipe
from restoration.result import Result

__all__ = [
    "INDEX_NAMES",
    "Apertures",
    "Curve",
    "Detectors",
    "Profile",
    "Recipe",
    "Result",
    "Weights",
    "count_moments",
    "restore",
    "star_spectrum",
]
