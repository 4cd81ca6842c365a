"""The figures of docs/diagnosis.md, and the errors' coverage in docs/accuracy.md.

The first run takes some minutes to propagate its screens, which it keeps in the temporary folder.
The diagnosis's thresholds were chosen on skies of other seeds.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from scipy.stats import wasserstein_distance

from restoration import count_moments
from restoration.diagnosis.verdict import TOLERANCE
from tests.restoration.support import ailments
from tests.restoration.support.bench import DETECTORS
from tests.restoration.support.field import CACHE, PRESETS, FieldSky, field_sky, sound_minutes
from tests.restoration.support.skies import GRID_M


@cache
def sound_results(preset, method, seeds, minutes):
    """The results of sound minutes, with the truth of each."""
    results, truths = [], []
    for seed in sorted(seeds, key=lambda seed: seed % 6):  # neighbours share their screens
        if (sky := field_sky(seed)).instrument == preset:
            moments, truth = sound_minutes(seed, minutes)
            results += sky.restore(moments, method)
            truths += list(truth)
    return results, np.array(truths)


@pytest.mark.parametrize("method", ["n3", "refined"])
@pytest.mark.parametrize(("seeds", "minutes"), [(range(300, 500), 3), (range(500, 524), 30)])
def test_under_one_in_a_hundred_sound_minutes_is_flagged_or_noted(method, seeds, minutes):
    results = [x for preset in PRESETS for x in sound_results(preset, method, seeds, minutes)[0]]
    said = [x.flags + x.notes for x in results if x.flags or x.notes]
    print(f"\n{method}, runs of {minutes} minutes: {len(said)} of {len(results)}: {set(said)}")
    assert len(results) >= 600
    assert len(said) < 0.01 * len(results)


def test_long_sound_runs_lose_under_one_minute_in_a_hundred():
    seeds = range(5000, 5072)
    results = [x for preset in PRESETS for x in sound_results(preset, "refined", seeds, 45)[0]]
    flagged = [x for x in results if x.flags]
    noted = [x for x in results if x.notes and not x.flags]
    print(f"\nruns of 45 minutes: {len(flagged)} flagged and {len(noted)} noted of {len(results)}")
    assert len(flagged) < 0.01 * len(results)
    assert len(noted) < 0.02 * len(results)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("method", ["n3", "refined"])
def test_the_truth_lies_within_one_error_two_times_in_three(preset, method):
    results, truths = sound_results(preset, method, range(300, 500), 3)
    stated = [
        (x.seeing_free_arcsec, x.seeing_free_unbiased_arcsec, x.theta0_arcsec, x.tau0_ms)
        for x in results
    ]
    (values, errors), truths = np.array(stated).transpose(2, 0, 1), truths[:, [0, 0, 1, 2]]
    shares = (np.abs(values - truths) < errors).mean(axis=0)
    rms = np.sqrt(np.mean((values / truths - 1) ** 2, axis=0))
    print(
        f"\n| {preset} | {method} |",
        *(f"{x:.0%} of {y:.1%} |" for x, y in zip(shares, rms, strict=True)),
    )
    assert ((shares >= 0.58) & (shares <= 0.78)).all()


WINDS_M_S = {"ground": 6.0, "low 1": 7.0, "middle 2": 13.0, "high 1": 23.0}
SKIES = [
    FieldSky("mass-dimm", 1.05, WINDS_M_S, magnitude=0.3),
    FieldSky("mass-dimm", 1.05, WINDS_M_S, magnitude=2.0),
    FieldSky("mass", 1.05, WINDS_M_S, magnitude=3.0),
]
MINUTES = 36  # of which the last six have thirty behind them


@cache
def lights(number, edge_m):
    sky = replace(SKIES[number], edge_m=edge_m)
    return [sky.minute(np.random.default_rng([7, x]))[0].astype("f4") for x in range(MINUTES)]


def ailing_minutes(number, ailment, edge_m=None, **settings):
    """The same light each time, so that a difference from the sound minutes is the ailment's."""
    path = CACHE / f"ailing {number} {ailment.__name__} {edge_m} {settings}.npy".replace(":", "")
    if not path.exists():
        sky, rng = replace(SKIES[number], edge_m=edge_m), np.random.default_rng(number)
        counts = (ailment(sky, light, rng, **settings) for light in lights(number, edge_m))
        np.save(path, [count_moments(x) for x in counts])
    return np.load(path)


def misstated(setting, channel, size, number):
    """Sound minutes with a constant that is stated too low, which is as if it had grown."""
    values = np.array(getattr(DETECTORS, setting))
    values[channel] -= size / (1 - size) if setting == "scatter" else size
    return ailing_minutes(number, ailments.sound), replace(DETECTORS, **{setting: tuple(values)})


def simulated(ailment, number, **settings):
    return ailing_minutes(number, ailment, **settings), DETECTORS


def series(first, last, count):
    return [float(f"{x:.2g}") for x in np.geomspace(first, last, count)]


def constants(setting, sizes):
    return [partial(misstated, setting, channel, size) for channel in range(4) for size in sizes]


def sized(ailment, sizes, **settings):
    return [partial(simulated, ailment, size=size, **settings) for size in sizes]


FAULTS = {
    "non-Poisson factor": constants("non_poisson", [*series(0.005, 0.1, 8), -0.01, -0.02]),
    "dead time": constants("dead_time_s", series(4e-9, 60e-9, 7)),
    "scattered light": constants("scatter", series(0.005, 0.1, 8)),
    "crosstalk": [
        case
        for receiver, sender, least in [(0, 1, 0.002), (1, 0, 0.005), (1, 2, 0.002), (3, 2, 0.01)]
        for case in sized(
            ailments.crosstalk, series(least, 28 * least, 9), receiver=receiver, sender=sender
        )
    ],
    "shaded aperture": [
        partial(simulated, ailments.shade, edge_m=edge_m) for edge_m in (0.04, 0.035, 0.022, 0.008)
    ],
}
WEATHER = {
    "cirrus": sized(ailments.cirrus, [0.03, 0.07, 0.15]),
    "wind shake": sized(ailments.shake, [0.015, 0.025, 0.04, 0.07]),
    "lamp": sized(ailments.lamp, [0.015, 0.03, 0.05, 0.08]),
    "twilight": sized(ailments.twilight, [0.015, 0.03, 0.05, 0.1]),
    "false pulses": sized(ailments.sparks, [0.7, 1.5, 4], channel=0),
}


def passing_errors(results, sound):
    """The mean errors of the rows that pass unflagged, or zeros if under a third of them do."""
    pairs = [(x, y) for x, y in zip(results, sound, strict=True) if not x.flags]
    if 3 * len(pairs) < len(results):
        return np.zeros(4)
    ailing, right = (
        np.mean([x.profile.intensities for x in side], axis=0) for side in zip(*pairs, strict=True)
    )
    theta0 = np.mean([x.theta0_arcsec.value / y.theta0_arcsec.value - 1 for x, y in pairs])
    tau0 = np.mean([x.tau0_ms.value / y.tau0_ms.value - 1 for x, y in pairs])
    octaves = wasserstein_distance(np.log2(GRID_M), np.log2(GRID_M), ailing, right)
    return np.abs([ailing.sum() / right.sum() - 1, theta0, tau0, octaves])


SWEEPS = [
    *((name, "bright") for name in FAULTS | WEATHER),
    *((name, "faint") for name in FAULTS | WEATHER if name != "shaded aperture"),
]


@pytest.mark.parametrize(("name", "stars"), SWEEPS)
def test_the_largest_error_that_passes_unflagged(name, stars):
    worst = np.zeros((2, 4))
    for number in {"bright": (0, 1), "faint": (2,)}[stars]:
        sky = SKIES[number]
        sound = sky.restore(ailing_minutes(number, ailments.sound))
        for case in (FAULTS | WEATHER)[name]:
            minutes, detectors = case(number)
            alone = [sky.restore([x], detectors=detectors)[0] for x in minutes[:12]]
            pooled = sky.restore(minutes, detectors=detectors)
            errors = [passing_errors(alone, sound[:12]), passing_errors(pooled[30:], sound[30:])]
            worst = np.maximum(worst, errors)
        lights.cache_clear()
    cells = (f"{100 * j:.0f} / {h:.2f} / {100 * a:.1f} / {100 * t:.0f} |" for j, a, t, h in worst)
    print(f"\n| {name} | {stars} |", *cells)
    if name in FAULTS:
        assert (worst[1] <= TOLERANCE).all()
