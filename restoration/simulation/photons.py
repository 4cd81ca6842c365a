"""From light to counts: photon noise, afterpulses and dead time."""

import numpy as np

from restoration.channels import Array, Counts
from restoration.counting.indices import Detectors


def count_photons(pulses: Array, detectors: Detectors, rng: np.random.Generator) -> Counts:
    """Return raw counts, given the pulses expected in each exposure. Shape (exposures, 4)."""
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
    counts: Counts = np.where(arrived - mean > 5, exact, counted).clip(0, 0xFFFF).astype(np.uint16)
    return counts
