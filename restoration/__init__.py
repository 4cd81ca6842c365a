"""Turbulence profiles from MASS counts: counts -> moments -> indices -> profile -> integrals.

Units are SI unless a name says otherwise. The names below are the library's public interface.
"""

from restoration.accumulation import Result, restore
from restoration.apertures import Apertures
from restoration.channels import INDEX_NAMES
from restoration.indices import Detectors
from restoration.moments import count_moments
from restoration.profile import Profile
from restoration.recipe import Recipe
from restoration.spectra import Curve, star_spectrum
from restoration.weights import Weights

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
