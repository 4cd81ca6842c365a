import numpy as np
import pytest

from restoration import Curve, Weights, star_spectrum
from restoration.layers.grids import GRIDS_M
from restoration.optics.spectra import passband, subclass_number
from tests.restoration.support.bench import preset, preset_response

TYPES = ["B0V", "B3V", "B8V", "A0V", "A5V", "F0V", "F5V", "G2V", "G5III", "K0III", "K5III", "M2III"]


@pytest.mark.parametrize("instrument", ["mass", "mass-dimm"])
@pytest.mark.parametrize("name", TYPES)
def test_model_spectra_give_the_weights_of_real_ones(shared, instrument, name):
    angstrom, energy = np.loadtxt(shared / "real/pickles" / f"{name.lower()}.dat").T
    real = Curve(tuple(angstrom * 1e-10), tuple((energy * angstrom).clip(min=0)))
    optics = preset(instrument).apertures, preset_response(instrument)
    ours, theirs = (Weights(*optics, x).at(GRIDS_M["12"]) for x in (star_spectrum(name), real))
    assert ours == pytest.approx(theirs, rel=0.03)


@pytest.mark.parametrize(
    ("name", "number"), [("A0", 20), ("a05", 20), ("A0 V", 20), ("K53", 55), ("B9.5IV", 19.5)]
)
def test_spectral_types_are_read_in_every_usual_form(name, number):
    assert subclass_number(name) == number


@pytest.mark.parametrize("name", ["", "Z0", "A", "Vega"])
def test_other_words_are_not_spectral_types(name):
    with pytest.raises(ValueError, match="not a spectral type"):
        star_spectrum(name)


def test_the_passband_is_the_product_of_response_and_spectrum():
    wavelengths, shares = passband(Curve((4e-7, 7e-7), (1, 1)), Curve((4e-7, 7e-7), (0, 1)))
    assert wavelengths @ shares == pytest.approx(6e-7, rel=1e-4)  # a triangle's centroid


def test_a_spectrum_must_cover_the_response():
    with pytest.raises(ValueError, match="does not cover"):
        passband(Curve((4e-7, 7e-7), (1, 1)), Curve((5e-7, 7e-7), (1, 1)))


@pytest.mark.parametrize(
    ("wavelengths", "values"),
    [((1,), (1,)), ((2, 1), (1, 1)), ((1, 2), (0, 0)), ((1, 2), (-1, 1)), ((1, 2), (1, np.nan))],
)
def test_impossible_curves_are_refused(wavelengths, values):
    with pytest.raises(ValueError, match="curve"):
        Curve(wavelengths, values)
