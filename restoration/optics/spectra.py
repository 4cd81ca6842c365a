"""Curves against wavelength: the instrument's response and the star's photon spectrum."""

import re
from dataclasses import dataclass

import numpy as np

from restoration.channels import Array


@dataclass(frozen=True)
class Curve:
    """A function of wavelength, such as a response or a spectrum, in any scale.

    It is linear between its points and zero outside them. Call it with an array of wavelengths in
    metres to get its values there.

    Parameters
    ----------
    wavelengths_m : tuple of float
        At least two wavelengths, in metres and in rising order.
    values : tuple of float
        The value at each, per photon and not per unit of energy. None may be negative.

    Raises
    ------
    ValueError
        If the points are not as described.
    """

    wavelengths_m: tuple[float, ...]
    values: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.wavelengths_m) != len(self.values) or len(self.values) < 2:
            raise ValueError("a curve needs at least two wavelengths, each with a value")
        if not (self.wavelengths_m[0] > 0 and np.all(np.diff(self.wavelengths_m) > 0)):
            raise ValueError("a curve's wavelengths must be positive and must increase")
        finite = np.all(np.isfinite(self.values))
        if not (finite and min(self.values) >= 0 and max(self.values) > 0):
            raise ValueError("a curve's values must not be negative, nor all zero")

    def __call__(self, wavelengths_m: Array) -> Array:
        """Return the curve's values at these wavelengths, in an array of the same shape."""
        values: Array = np.interp(wavelengths_m, self.wavelengths_m, self.values, left=0, right=0)
        return values


FLAT = Curve((1e-7, 1e-5), (1.0, 1.0))

_CLASSES = "OBAFGKM"
_TYPE = re.compile(rf"([{_CLASSES}])(\d(?:\.\d)?)(?:[0-9]|\s*[IV]+[AB]{{0,2}})?", re.IGNORECASE)

# A star is modelled as a black body that loses three quarters of its light below an edge, for the
# Balmer jump and the metal lines. Temperature (K) and edge (nm) are fitted so that the weights
# match those from the spectra of Pickles (1998, PASP 110, 863); they have no other meaning.
_MODELS = {
    "B0": (82500, 332),
    "B3": (26700, 356),
    "B8": (19300, 373),
    "A0": (15200, 383),
    "A5": (10700, 377),
    "F0": (8660, 377),
    "F5": (7200, 373),
    "G2": (6250, 386),
    "G5": (5390, 405),
    "K0": (5230, 411),
    "K5": (3820, 418),
    "M2": (3440, 414),
}
_EDGE_DEPTH, _EDGE_WIDTH_NM = 0.75, 15
_SECOND_RADIATION_CONSTANT = 1.4388e-2  # hc/k, in m K
_LEAST_COVERAGE = 0.95  # of the response, by a star's spectrum


def subclass_number(spectral_type: str) -> float:
    """Return the subclass counted from O0, so 20 for `A0`, `A0V`, `A0 V` or the code `A05`."""
    match = _TYPE.fullmatch(spectral_type.strip())
    if not match:
        raise ValueError(f"{spectral_type!r} is not a spectral type such as A0V or A05")
    return 10 * _CLASSES.index(match[1].upper()) + float(match[2])


def subclass_spectrum(number: float) -> Curve:
    """Return the model photon spectrum of a star of this subclass."""
    known = [subclass_number(name) for name in _MODELS]
    temperatures, edges_nm = np.array(list(_MODELS.values())).T
    hc_over_kt_m = np.interp(number, known, _SECOND_RADIATION_CONSTANT / temperatures)
    edge_nm = np.interp(number, known, edges_nm)
    wavelengths = np.geomspace(2e-7, 3e-6, 300)
    photons = wavelengths**-4 / np.expm1(hc_over_kt_m / wavelengths)
    photons *= 1 - _EDGE_DEPTH / (1 + np.exp((wavelengths * 1e9 - edge_nm) / _EDGE_WIDTH_NM))
    return Curve(tuple(wavelengths.tolist()), tuple((photons / photons.max()).tolist()))


def star_spectrum(spectral_type: str) -> Curve:
    """Return a model of a star's spectrum, in photons per unit of wavelength.

    The model is a black body, λ⁻⁴ / (exp(hc/λkT) - 1), with an edge in the blue. Both are fitted to
    the spectra of Pickles (1998, PASP 110, 863), and the luminosity class makes no difference.

    Parameters
    ----------
    spectral_type : str
        A type such as `A0`, `A0V` or Turbina's code `A05`, or `flat` for a flat spectrum.

    Returns
    -------
    Curve
        The spectrum, with a peak of 1.

    Raises
    ------
    ValueError
        If the text is no spectral type.
    """
    if spectral_type.lower() == "flat":
        return FLAT
    return subclass_spectrum(subclass_number(spectral_type))


def passband(response: Curve, spectrum: Curve, points: int = 256) -> tuple[Array, Array]:
    """Return wavelengths in metres, and the share of the detected photons at each.

    Raises ValueError if the spectrum does not cover the response.
    """
    lit = np.flatnonzero(response.values)
    shortest = response.wavelengths_m[max(lit[0] - 1, 0)]
    longest = response.wavelengths_m[min(lit[-1] + 1, len(response.values) - 1)]
    wavelengths = shortest + (longest - shortest) * (np.arange(points) + 0.5) / points
    sensitivity = response(wavelengths)
    first_m, last_m = spectrum.wavelengths_m[0], spectrum.wavelengths_m[-1]
    covered = (wavelengths >= first_m) & (wavelengths <= last_m)
    photons = sensitivity * spectrum(wavelengths)
    if sensitivity[covered].sum() < _LEAST_COVERAGE * sensitivity.sum() or not photons.any():
        raise ValueError(
            f"the star's spectrum does not cover the response, "
            f"{shortest * 1e9:.0f} to {longest * 1e9:.0f} nm: give one that does"
        )
    return wavelengths, photons / photons.sum()
