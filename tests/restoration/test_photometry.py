import math

import numpy as np
import pytest

from restoration import Curve
from restoration.layers.profile import Estimate
from restoration.optics.photometry import StarFlux, band_shift_nm, colour_term_of, fit_photometry
from tests.restoration.support.bench import preset_response

STARS = {"blue": (1.6, -0.2), "white": (0.0, 0.0), "yellow": (1.8, 0.6), "red": (0.9, 1.5)}
AIRMASSES = np.linspace(1.05, 1.7, 8)
# Bessell (1990, PASP 102, 1181): the response to energy, every 10 nm.
B_FROM_360_NM = [0, 3, 13, 57, 92, 98, 100, 98, 94, 85, 74, 64, 54, 42, 33, 24, 15, 10, 4, 1, 0]
V_FROM_470_NM = [0, 3, 16, 46, 78, 97, 100, 97, 90, 79, 68, 57, 46, 36, 27, 20, 14, 8, 5, 3, 2, 0]


def night(stars=STARS, airmasses=AIRMASSES, loss=lambda: 0.0, star_error=lambda: 0.0):
    """Fluxes for a zero point of 22.1, an extinction of 0.27 and a colour term of 0.5."""
    fluxes = []
    for name, (v, colour) in stars.items():
        true_v = v + star_error()
        for airmass in airmasses:
            magnitude = true_v + 0.5 * colour + 0.27 * airmass - 22.1 + loss()
            fluxes.append(StarFlux(name, v, colour, airmass, 10 ** (-0.4 * magnitude)))
    return fluxes


def test_the_three_terms_are_found_and_their_errors_hold():
    rng = np.random.default_rng(0)
    pulls = []
    for _ in range(200):
        fluxes = night(loss=lambda: rng.normal(0, 0.015), star_error=lambda: rng.normal(0, 0.025))
        fit = fit_photometry(fluxes, 0.3)
        found = np.array([fit.zero_point, fit.extinction, fit.colour_term])
        pulls.append((found[:, 0] - [22.1, 0.27, 0.5]) / found[:, 1])
    assert np.mean(pulls, axis=0) == pytest.approx([0, 0, 0], abs=0.25)
    assert np.std(pulls, axis=0) == pytest.approx([1, 1, 1], abs=0.2)


def test_passing_cloud_is_left_out():
    losses = iter([0.0] * 10 + [0.3, 0.8, 1.5, 0.6, 0.2] + [0.0] * 17)
    fit = fit_photometry(night(loss=lambda: next(losses)), 0.3)
    assert fit.law == pytest.approx((22.1, 0.27, 0.5), abs=0.005)


def test_a_cloudy_night_gives_no_photometry():
    rng = np.random.default_rng(0)
    assert fit_photometry(night(loss=lambda: rng.uniform(0, 0.6)), 0.3) is None


def test_one_star_at_one_airmass_tells_neither_extinction_nor_colour_term():
    fit = fit_photometry(night({"white": (0.0, 0.0)}, [1.2] * 5), 0.3)
    assert math.isnan(fit.extinction.value)
    assert math.isnan(fit.colour_term.value)
    assert fit.zero_point.value == pytest.approx(22.1, abs=fit.zero_point.error)


@pytest.mark.parametrize(("preset", "published"), [("mass", 0.59), ("mass-dimm", 0.35)])
def test_real_units_lie_within_10_nm_of_the_presets_model_curves(preset, published):
    shift = band_shift_nm(Estimate(published, 0.0), colour_term_of(preset_response(preset)))
    assert abs(shift.value) < 10


@pytest.mark.parametrize("preset", ["mass", "mass-dimm"])
@pytest.mark.parametrize("shift_nm", [-25, 0, 25])
def test_the_shift_of_the_band_is_found_from_real_spectra(shared, preset, shift_nm):
    nm = np.arange(300.0, 760.0)
    files = sorted((shared / "real" / "pickles").glob("*.dat"))
    energies = np.array([np.interp(10 * nm, *np.loadtxt(path).T) for path in files])
    stated = preset_response(preset)
    true = Curve(tuple(np.add(stated.wavelengths_m, shift_nm * 1e-9)), stated.values)
    bands = (
        np.interp(nm, 360 + 10 * np.arange(21), B_FROM_360_NM),
        np.interp(nm, 470 + 10 * np.arange(22), V_FROM_470_NM),
        true(nm * 1e-9) * nm,
    )
    b, v, own = (-2.5 * np.log10(energies @ band) for band in bands)
    colour_term = Estimate(np.polyfit(b - v, own - v, 1)[0], 0.0)
    shift = band_shift_nm(colour_term, colour_term_of(stated))
    assert shift.value == pytest.approx(shift_nm, abs=2.5)
