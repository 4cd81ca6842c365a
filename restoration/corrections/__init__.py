"""What the paper's linear model leaves out: strong scintillation, and the blur of the exposure."""

from dataclasses import dataclass

import numpy as np

from restoration.channels import Array
from restoration.corrections.saturation import past_range, saturation_of
from restoration.corrections.wind import HEIGHTS_M, Wind, fit_winds, wind_weights
from restoration.counting.indices import extrapolated
from restoration.optics.weights import Weights

_MOST_BLUR = 2.0  # past it, most of an index is extrapolated rather than measured


@dataclass(frozen=True, eq=False)
class Correction:
    factors: Array  # on the ten indices, to those of weak theory at zero exposure
    wind: Wind
    flags: tuple[str, ...]


def corrections(
    lagged: Array,
    weights: Weights,
    airmasses: Array,
    exposure_s: float,
    exposures: int,
    saturation: bool,
) -> list[Correction]:
    """For a stack of accumulations. Raises LinAlgError or RuntimeError if one of them fails.

    Without `saturation` the indices stay as the paper has them, and only the wind is found.
    """
    means = lagged.mean(axis=1, keepdims=True)
    model = saturation_of(weights, exposure_s, exposures) if saturation else None
    ratios = model.ratios(means) if model else np.ones_like(means)
    matrices = wind_weights(weights, airmasses, exposure_s, exposures)
    winds, blurred = fit_winds(matrices, lagged * ratios)
    layers = np.array([[wind.sums[: len(HEIGHTS_M)]] for wind in winds])
    instant = layers @ weights.at_each(HEIGHTS_M, airmasses).mT
    factors = instant / extrapolated(blurred / ratios) if model else np.ones_like(instant)

    along_sight = np.outer(airmasses, HEIGHTS_M), airmasses[:, None] * layers[:, 0]
    too_strong = past_range(*along_sight, weights.wavelength_m) & saturation
    too_fast = (instant > _MOST_BLUR * extrapolated(blurred))[:, 0, 0]
    flags = [
        ("strong_scintillation",) * bool(strong) + ("blurred",) * bool(fast)
        for strong, fast in zip(too_strong, too_fast, strict=True)
    ]
    return list(map(Correction, factors[:, 0], winds, flags))
