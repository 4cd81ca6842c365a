import numpy as np
import pytest

from restoration import Apertures, Curve, Weights
from restoration.channels import covariances_to_indices
from restoration.optics.apertures import aperture_filters
from restoration.optics.weights import covariance_terms

GREEN = Curve((499.9e-9, 500e-9, 500.1e-9), (0, 1, 0))


def discs(*diameters):
    return Apertures((0, 0, 0, 0), diameters)


def test_weights_match_pyweif(shared, reference):
    table = np.loadtxt(shared / "skies/pair/weights.csv", delimiter=",", skiprows=1)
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
