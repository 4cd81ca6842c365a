"""What the paper's linear model leaves out: strong scintillation, and the blur of the exposure."""

from dataclasses import dataclass

import numpy as np

from restoration.channels import Array
from restoration.corrections.saturation import HIGHEST_POINT_INDEX, point_index, saturation_of
from restoration.corrections.wind import HEIGHTS_M, Wind, fit_wind, wind_weights
from restoration.indices import extrapolated
from restoration.weights import Weights

_MOST_BLUR = 2.0  # past it, most of an index is extrapolated rather than measured


@dataclass(frozen=True, eq=False)
class Correction:
    factors: Array  # on the ten indices, to those of weak theory at zero exposure
    wind: Wind
    flags: tuple[str, ...]


def correction(
    lagged: Array,
    weights: Weights,
    airmass: float,
    exposure_s: float,
    exposures: int,
    saturation: bool,
) -> Correction:
    """From each base time's lagged indices. Raises LinAlgError or RuntimeError if it fails."""
    mean, ratios, too_strong = lagged.mean(axis=0), np.ones(24), False
    if saturation:
        model = saturation_of(weights, exposure_s, exposures)
        ratios, too_strong = model.ratios(mean), mean[0] > model.highest_index
    matrix = wind_weights(weights, airmass, exposure_s, exposures)
    wind = fit_wind(matrix, lagged * ratios)
    layers, blurred = wind.intensities.sum(axis=0), matrix @ wind.intensities.ravel()
    instant = weights.at(HEIGHTS_M, airmass) @ layers
    rytov = point_index(airmass * HEIGHTS_M, airmass * layers, weights.wavelength_m)
    too_strong |= saturation and rytov > HIGHEST_POINT_INDEX
    too_fast = instant[0] > _MOST_BLUR * extrapolated(blurred)[0]
    flags = ("strong_scintillation",) * bool(too_strong) + ("blurred",) * bool(too_fast)
    return Correction(instant / extrapolated(blurred / ratios), wind, flags)
