"""Bad weather and faults of the unit, laid on the light or on the counts of a simulated minute.

Each function takes a `FieldSky`, its relative light, a random generator and the ailment's size,
and returns the minute's counts. None of them uses the signatures that the diagnosis looks for.
"""

from dataclasses import replace

import numpy as np

from restoration.simulation.photons import count_photons
from tests.restoration.support.bench import DETECTORS


def _times_s(light):
    return 1e-3 * np.arange(len(light))[:, None]


def _raised(values, channel, step):
    return tuple(np.array(values) + step * np.eye(4)[channel])


def sound(sky, light, rng, detectors=DETECTORS):
    return count_photons(sky.star * light + sky.background, detectors, rng)


def afterpulses(sky, light, rng, size, channel=0):
    non_poisson = _raised(DETECTORS.non_poisson, channel, size)
    return sound(sky, light, rng, replace(DETECTORS, non_poisson=non_poisson))


def dead_time(sky, light, rng, size, channel=3):
    """The size is in ns."""
    dead_time_s = _raised(DETECTORS.dead_time_s, channel, 1e-9 * size)
    return sound(sky, light, rng, replace(DETECTORS, dead_time_s=dead_time_s))


def scatter(sky, light, rng, size, channel=1):
    """This share of the channel's light does not twinkle."""
    return sound(sky, light + size / (1 - size) * np.eye(4)[channel], rng)


def crosstalk(sky, light, rng, size, receiver=0, sender=1):
    counts = sound(sky, light, rng)
    counts[:, receiver] += rng.binomial(counts[:, sender], size).astype(counts.dtype)
    return counts


def swapped(sky, light, rng, order=(0, 1, 3, 2)):
    return sound(sky, light, rng)[:, order]


def shade(sky, light, rng):
    """The light must be that of a sky with an edge. This takes away the flux that it hides."""
    apertures = sky.weights.apertures
    places = np.linspace(-0.5, 0.5, 201) * apertures.outer_m[-1]
    diameters = 2 * np.hypot(places[:, None], places)
    limits = zip(apertures.inner_m, apertures.outer_m, strict=True)
    rings = [(diameters >= inner) & (diameters < outer) for inner, outer in limits]
    in_view = np.array([(ring & (places < sky.edge_m)).sum() / ring.sum() for ring in rings])
    return sound(sky, light * in_view, rng)


def cirrus(sky, light, rng, size):
    """The logarithm of the transparency wanders with this rms, and forgets in three seconds."""
    frequencies_hz = np.fft.rfftfreq(len(light), 1e-3)
    white = np.fft.rfft(rng.standard_normal(len(light)))
    wander = np.fft.irfft(white / np.hypot(frequencies_hz, 1 / (6 * np.pi)) * (frequencies_hz < 20))
    return sound(sky, light * np.exp(size * wander / wander.std())[:, None], rng)


def shake(sky, light, rng, size, frequency_hz=7.0):
    """The field's edge cuts off light once in each swing. The size is the rms of the flux."""
    cut = np.sin(2 * np.pi * frequency_hz * _times_s(light)).clip(min=0) ** 2
    return sound(sky, light * (1 - size * cut / cut.std()), rng)


def lamp(sky, light, rng, size, frequency_hz=100.0):
    """A lamp that flickers fully adds this share of the star's flux."""
    flicker = 1 + np.sin(2 * np.pi * frequency_hz * _times_s(light))
    return sound(sky, light + size * flicker, rng)


def twilight(sky, light, rng, size):
    """The sky has gained this share of the star's flux, and grows by a factor of e in 5 minutes."""
    return sound(sky, light + size * np.exp((_times_s(light) - 30) / 300), rng)


def sparks(sky, light, rng, size, channel=2, bursts=6):
    """Each burst lasts 3 ms, and adds `size` times the channel's mean count."""
    counts = sound(sky, light, rng)
    for start in rng.integers(0, len(counts) - 3, bursts):
        counts[start : start + 3, channel] += round(size * sky.star[channel])
    return counts
