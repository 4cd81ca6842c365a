import numpy as np
import pytest

from restoration import Apertures, Curve, Weights
from restoration.channels import covariances_to_indices, pair_products
from restoration.optics.apertures import aperture_filters
from restoration.optics.dispersion import refractivity, shift_per_refractivity_m
from restoration.optics.spectra import FLAT, passband
from restoration.optics.weights import FREQUENCIES, covariance_terms
from tests.restoration.support.bench import preset, preset_response
from tests.restoration.support.reference import SKIES

GREEN = Curve((499.9e-9, 500e-9, 500.1e-9), (0, 1, 0))


def discs(*diameters):
    return Apertures((0, 0, 0, 0), diameters)


def test_weights_match_pyweif(reference):
    table = np.loadtxt(SKIES / "pair/weights.csv", delimiter=",", skiprows=1)
    assert reference.at(table[:, 0] * 1e3) == pytest.approx(table[:, 1:].T, rel=0.003)


def test_a_point_and_a_large_aperture_follow_their_closed_forms():
    point, _, _, large = Weights(discs(1e-4, 0.01, 0.1, 5.0), GREEN).at(100)[:4, 0]
    assert point == pytest.approx(
        2.25 * (2 * np.pi / 500e-9) ** (7 / 6) * 100 ** (5 / 6), rel=0.005
    )
    assert large == pytest.approx(17.34 * 5.0 ** (-7 / 3) * 100**2, rel=0.01)


def test_airmass_lengthens_both_the_path_and_the_layer():
    weights = Weights(discs(1e-4, 0.01, 0.1, 5.0), GREEN)
    ratios = weights.at(100, airmass=2)[:, 0] / weights.at(100)[:, 0]
    assert ratios[[0, 3]] == pytest.approx([2 ** (11 / 6), 2**3], rel=0.005)


def test_the_ground_does_not_twinkle(mass):
    assert not mass.at(0).any()


def test_the_terms_by_frequency_add_up_to_the_weights(mass):
    total = covariances_to_indices(covariance_terms(mass, 3000, 1.3).sum(axis=0))
    assert total == pytest.approx(mass.at(3000, 1.3)[:, 0], rel=0.002)


def test_a_rings_filter_is_the_mean_of_a_ripple_over_it():
    apertures = Apertures((0, 0.02, 0.04, 0.07), (0.02, 0.04, 0.07, 0.13))
    x, y = np.meshgrid(*[np.linspace(-0.065, 0.065, 801)] * 2)
    diameters = 2 * np.hypot(x, y)
    rings = zip(apertures.inner_m, apertures.outer_m, strict=True)
    means = [
        np.cos(2 * np.pi * 12 * x[(a <= diameters) & (diameters < b)]).mean() for a, b in rings
    ]
    assert aperture_filters(apertures, np.array([12.0]))[0] == pytest.approx(means, abs=0.002)


def test_a_ring_without_width_is_named():
    with pytest.raises(ValueError, match="ring C"):
        Apertures((0, 1, 3, 4), (1, 2, 3, 5))


def test_the_refractivity_of_standard_air():
    """Edlén's table has 2.790e-4 at 500 nm and 15 °C. Ours is for 5 °C."""
    assert refractivity(500e-9, 1013.25) == pytest.approx(2.790e-4 * 288.15 / 278.15, rel=1e-3)


@pytest.mark.parametrize(("height_m", "airmass"), [(700, 1.6), (13000, 1.03), (9000, 2.3)])
def test_the_tables_of_dispersion_give_what_the_integral_does(height_m, airmass):
    apertures, response = preset("mass").apertures, preset_response("mass")
    wavelengths, shares = passband(response, FLAT)
    f = FREQUENCIES[::2]
    shifts = refractivity(wavelengths, 740) * shift_per_refractivity_m(height_m, airmass)
    ripples = (
        np.sin(np.pi * height_m * airmass * np.outer(f**2, wavelengths)) * shares / wavelengths
    )
    phases = 2j * np.pi * np.outer(f, shifts)
    cosines = np.cos(np.pi / 2 * (np.arange(10) + 0.5) / 10)
    fresnel = np.mean([abs((ripples * np.exp(phases * x)).sum(axis=1)) ** 2 for x in cosines], 0)
    filters = covariances_to_indices(pair_products(aperture_filters(apertures, f)))
    integral = 9.62 * airmass * 0.02 * (f ** (-5 / 3) * fresnel) @ filters
    found = Weights(apertures, response, FLAT, 740).at(height_m, airmass)[:, 0]
    assert found == pytest.approx(integral, rel=0.006)
