"""From light to counts: photon noise, afterpulses and dead time."""

import numpy as np

from restoration.channels import Array, Counts
from restoration.counting.indices import Detectors

_MANY_LOST = 5  # pulses in an exposure
_MAX_COUNT = 0xFFFF


def count_photons(pulses: Array, detectors: Detectors, rng: np.random.Generator) -> Counts:
    """Return raw counts from the pulses that are expected, both of shape (exposures, 4)."""
    # A chance q of an afterpulse makes the variance (1 + 3q)/(1 + q) times the mean.
    p = np.array(detectors.non_poisson).clip(1, 2)
    afterpulse = (p - 1) / (3 - p)
    photons = rng.poisson(pulses / (1 + afterpulse))
    arrived = photons + rng.binomial(photons, afterpulse)
    survival = 1 / (1 + arrived * np.array(detectors.dead_time_s) / detectors.exposure_s)
    # Random thinning gives a non-paralysable counter's mean, and its variance to first order.
    counted = rng.binomial(arrived, survival)
    # Where many pulses are lost, the scatter is scaled down to that counter's exact variance.
    mean = arrived * survival
    exact = np.round(mean + (counted - mean) * np.sqrt(p * survival))
    counted = np.where(arrived - mean > _MANY_LOST, exact, counted)
    counts: Counts = counted.clip(0, _MAX_COUNT).astype(np.uint16)
    return counts
