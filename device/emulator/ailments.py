"""What each of the emulator's ailments does to the light, the detectors or the counts.

The sizes are made up. Each is large enough to be found within a few minutes on a demo star.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from device.emulator.switches import Switches
from restoration import Apertures, Curve, Detectors
from restoration.channels import Array, Counts
from restoration.diagnosis.shading import cut_apertures
from restoration.optics.weights import FREQUENCIES

_A, _B, _C, _D = range(4)

_AFTERPULSES = (0.15, 0.0, 0.0, 0.0)  # added to the non-Poisson factors
_LONG_DEAD_TIME_S = (0.0, 0.0, 0.0, 80e-9)  # added to the dead times
_SCATTERED_SHARES = (0.0, 0.12, 0.0, 0.0)  # of the light that twinkled before
_CROSSTALK_SHARE = 0.08  # of B's pulses, which A counts too
_BAND_SHIFT_M = 25e-9
_DOME_EDGE = 0.45  # its distance from the centre, in radii of aperture D
_FINEST_RIPPLE = 10  # cycles across D; the shade is not resolved beyond it
_OFF_CENTRE = np.array([0.95, 0.85, 0.6, 0.55])

_CIRRUS_DEPTH = 0.35  # the mean optical depth
_CIRRUS_RMS = 0.15  # of the optical depth
_CIRRUS_PERIODS_S = np.array([1.3, 2.3, 3.7, 5.9, 10.1, 17.3, 41.0])
_SHAKE_HZ = 9.0
_SHAKE_LOSS = 0.25  # the share of the light that is lost at the far end of a swing
_LAMP_HZ = 100.0  # on mains of 50 Hz
_LAMP_SKIES = 60.0  # its mean light, in dark skies
_SPARK_CHANCE_PER_S = 0.12
_SPARK_EXPOSURES = 12
_SPARK_COUNTS = 400.0
_GARBLING_CHANCE_PER_S = 0.08
_BLOCK_EXPOSURES = 7
_TWILIGHT_SKIES_PER_S = 0.3
_BRIGHTEST_TWILIGHT_SKIES = 150.0


def ailing_detectors(detectors: Detectors, switches: Switches) -> Detectors:
    """Return the detectors as they truly are, given those that the instrument file states."""
    if switches.afterpulses:
        non_poisson = np.add(detectors.non_poisson, _AFTERPULSES)
        detectors = replace(detectors, non_poisson=tuple(non_poisson))
    if switches.long_dead_time:
        dead_time_s = np.add(detectors.dead_time_s, _LONG_DEAD_TIME_S)
        detectors = replace(detectors, dead_time_s=tuple(dead_time_s))
    return detectors


def ailing_response(response: Curve, switches: Switches) -> Curve:
    """Return the response as it truly is, given the one that the instrument file states."""
    if not switches.shifted_band:
        return response
    wavelengths_m = tuple(wavelength + _BAND_SHIFT_M for wavelength in response.wavelengths_m)
    return replace(response, wavelengths_m=wavelengths_m)


def scattered(twinkling: Array, switches: Switches) -> Array:
    """Return the relative flux, of shape (exposures, 4), after some of it has stopped twinkling."""
    if not switches.scattered_light:
        return twinkling
    shares = np.array(_SCATTERED_SHARES)
    diluted: Array = (1 - shares) * twinkling + shares
    return diluted


class DomeShade(NamedTuple):
    """What the edge of the dome's slit does to the four apertures."""

    hidden: Array  # the share of each aperture
    added_filters: Array  # cut rings also feel ripples that whole ones average away


@lru_cache(maxsize=4)
def dome_shade(apertures: Apertures) -> DomeShade:
    """Return what the edge of the dome's slit does to these apertures."""
    frequencies = FREQUENCIES * apertures.outer_m[-1]
    hidden, added_filters = cut_apertures(apertures, _DOME_EDGE, frequencies)
    added_filters[frequencies > _FINEST_RIPPLE] = 0
    return DomeShade(hidden=hidden, added_filters=added_filters)


def transmission(times_s: Array, apertures: Apertures, switches: Switches) -> Array:
    """Return the share of the star's light that reaches each tube at each of these times."""
    common = np.ones(len(times_s))
    if switches.cloud:  # thick, with thinner patches that race past
        common *= np.exp(-6.5 + 2.5 * np.sin(times_s * 0.9) + 1.5 * np.sin(times_s * 0.37))
    if switches.cirrus:
        waves = np.sin(2 * np.pi * times_s[:, None] / _CIRRUS_PERIODS_S)
        wander = waves.sum(axis=1) * np.sqrt(2 / len(_CIRRUS_PERIODS_S))
        common *= np.exp(-(_CIRRUS_DEPTH + _CIRRUS_RMS * wander).clip(min=0))
    if switches.wind_shake:  # the star swings against the field's edge
        swing = np.sin(2 * np.pi * _SHAKE_HZ * times_s + np.sin(times_s))
        common *= 1 - _SHAKE_LOSS * swing.clip(min=0) ** 2
    shares = np.ones(4)
    if switches.vignetted:
        shares *= 1 - dome_shade(apertures).hidden
    if switches.off_centre:
        shares *= _OFF_CENTRE
    return np.outer(common, shares)


def lamplight(times_s: Array) -> Array:
    """Return the light of a lamp on the mains at each of these times, in units of a dark sky."""
    light: Array = _LAMP_SKIES * (1 - np.cos(2 * np.pi * _LAMP_HZ * times_s))
    return light


def twilight(lasted_s: float) -> float:
    """Return the light of a dawn that began so long ago, in units of a dark sky."""
    return min(_TWILIGHT_SKIES_PER_S * lasted_s, _BRIGHTEST_TWILIGHT_SKIES)


def as_received(
    counts: Counts, exposure_s: float, switches: Switches, rng: np.random.Generator
) -> Counts:
    """Return the counts that the host gets, after the faults between the tubes and the counters."""
    received = counts.astype(np.int64)
    duration_s = len(counts) * exposure_s
    if switches.crosstalk:
        received[:, _A] += rng.binomial(counts[:, _B], _CROSSTALK_SHARE)
    if switches.sparks and rng.random() < _SPARK_CHANCE_PER_S * duration_s:
        start = rng.integers(len(counts))
        burst = received[start : start + _SPARK_EXPOSURES, _C]
        burst += rng.poisson(_SPARK_COUNTS * rng.exponential(size=len(burst)))
    if switches.garbled_blocks and rng.random() < _GARBLING_CHANCE_PER_S * duration_s:
        start = rng.integers(len(counts))
        block = received[start : start + _BLOCK_EXPOSURES, _A : _B + 1]  # of the first counter
        block[:] = rng.integers(0x1000, size=block.shape)
    if switches.swapped_cables:
        received = received[:, [_A, _B, _D, _C]]
    return received.clip(max=0xFFFF).astype(np.uint16)
