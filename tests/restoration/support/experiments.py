"""The paper's experiments on a simulated night of the original MASS.

The tests hold their results, and docs/paper/draw.py draws them.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from restoration import Recipe
from restoration.accumulation import Observation, ProfileSolver
from restoration.counting.indices import scintillation_indices
from restoration.design.response import thin_layer_response
from restoration.layers.grids import GRIDS_M
from restoration.layers.profile import seeing_arcsec
from restoration.simulation.atmosphere import Layer, Weather, true_profile
from tests.restoration.support.bench import DARK, DETECTORS, observe, preset, twinkle

MASS = preset("mass")
BRIGHT, FAINT = 2.0, 4.0  # magnitudes: 1240 and 200 counts/ms in D
STRETCHES, STRETCH_S = 12, 240  # one begins every 40 minutes

# The layers and the weather of the demo, at the paper's median total of 1.85e-13 m^(1/3).
_LAYERS = [(600, 0.30, 6), (1700, 0.22, 9), (4500, 0.12, 14), (10500, 0.28, 28), (17000, 0.08, 12)]
_WEATHER = Weather([Layer(h, share * 1.85e-13, v) for h, share, v in _LAYERS], 0.15, 0.55, 2.5)
_TIMES_S = np.add.outer(2400.0 * np.arange(STRETCHES), np.arange(STRETCH_S)).ravel()


@cache
def _seconds():
    return [_WEATHER.layers_at(time) for time in _TIMES_S]


@cache
def _flux():
    return twinkle(MASS, _seconds(), seed=1)


@cache
def _moments():
    return observe(MASS, _flux(), BRIGHT, seed=2)


def _restore(moments, recipe, seconds=60, detectors=DETECTORS):
    accumulations = np.split(moments, len(moments) // seconds)
    solver = ProfileSolver(MASS, detectors, replace(recipe, saturation=False), seconds, 1000)
    return solver.restore([Observation(rows, DARK, 1.0) for rows in accumulations])


@cache
def night(method="n3", grid="6", seconds=60):
    """One result for each accumulation."""
    return _restore(_moments(), Recipe(GRIDS_M[grid], method), seconds)


@cache
def _first_minutes(magnitude, detectors=DETECTORS):
    """The first minute of each stretch: the same air, with another star or other detectors."""
    flux = _flux().reshape(STRETCHES, -1, 4)[:, :60_000].reshape(-1, 4)
    return observe(MASS, flux, magnitude, seed=3, detectors=detectors)


def true_seeing():
    """Of all layers, in each minute."""
    totals = np.array([true_profile(layers).intensities.sum() for layers in _seconds()])
    return np.array([seeing_arcsec(total) for total in totals.reshape(-1, 60).mean(axis=1)])


def intensities(results):
    return np.array([result.profile.intensities for result in results])


def seeing(results):
    return np.array([result.profile.seeing_free_arcsec.value for result in results])


def r2(results):
    return np.array([result.r2 for result in results])


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def empty_share(results):
    return np.mean(intensities(results) == 0)


def median_errors(results):
    """For each layer, over the accumulations in which it is not empty."""
    errors = np.array([result.profile.errors for result in results])
    return np.nanmedian(np.where(errors > 0, errors, np.nan), axis=0)


def noiseless(heights_m, discretisation="thin"):
    return thin_layer_response(MASS, Recipe(GRIDS_M["6"], discretisation=discretisation), heights_m)


def noisy(heights_m, grid):
    indices = scintillation_indices(_moments(), DETECTORS, DARK)
    template = np.split(indices, len(indices) // 60)
    return thin_layer_response(MASS, Recipe(GRIDS_M[grid]), heights_m, template=template)


def excess_between_nodes():
    """Of the total on 6 layers without noise, averaged in log h from 0.5 to 16 km."""
    return noiseless(np.geomspace(500, 16000, 201)).total.mean() - 1


def inner_peaks():
    """The share of a layer that stays on its node, for all but the end nodes of 12."""
    return noisy(GRIDS_M["12"], "12").shares.diagonal()[1:-1]


def top_layer_range(averaged_to_s=None):
    """How far the median J at 16 km moves, as a share, for accumulations of 20 to 240 s.

    With `averaged_to_s`, consecutive results are first averaged over that time.
    """
    medians = []
    for seconds in (20, 60, 120, 240):
        top = intensities(night(seconds=seconds))[:, -1]
        groups = top.reshape(-1, (averaged_to_s or seconds) // seconds)
        medians.append(np.median(groups.mean(axis=1)))
    return max(medians) / min(medians) - 1


def faint_star_excess(grid):
    """The mean J that the faint star adds to each node, under the very same turbulence."""
    faint, bright = (_restore(_first_minutes(x), Recipe(GRIDS_M[grid])) for x in (FAINT, BRIGHT))
    return (intensities(faint) - intensities(bright)).mean(axis=0)


def scattered_light():
    """The night without scattered light, with 0.12 in B, and with that value entered."""
    scattering = replace(DETECTORS, scatter=(0, 0.12, 0, 0))
    clean, spoiled = _first_minutes(BRIGHT), _first_minutes(BRIGHT, scattering)
    return (
        _restore(clean, Recipe()),
        _restore(spoiled, Recipe()),
        _restore(spoiled, Recipe(), detectors=scattering),
    )


def misplaced_share(results, reference):
    """Σ|ΔJ| / ΣJ between two nights' mean profiles."""
    ours, theirs = intensities(results).mean(axis=0), intensities(reference).mean(axis=0)
    return np.abs(ours - theirs).sum() / theirs.sum()
