"""Each of the emulator's ailments leaves the mark in the counts that its physics calls for."""

import numpy as np
import pytest

from device.emulator.sky import SimulatedSky, View, demo_weather
from device.emulator.switches import Switches
from device.emulator.telescope import Target
from device.emulator.tubes import Tubes
from massgui.files.instrument.reading import load_instrument

A, B, C, D = range(4)
UNIT = load_instrument("mass-dimm")
WHITE, RED = Target(1.5, 20, 1.1), Target(1.5, 55, 1.1)


def counts(seconds=4, target=WHITE, on_star=1.0, test_light=0, **switches):
    sky = SimulatedSky(UNIT.apertures, UNIT.response, UNIT.detectors, demo_weather())
    view = View(1000, 1e-3, target, on_star, Tubes(test_light=test_light), Switches(**switches))
    return np.array([sky.counts(view, time_s) for time_s in range(seconds)], dtype=float)


def means(**options):
    return counts(**options).mean(axis=(0, 1))


def strongest_hz(series):
    return np.abs(np.fft.rfft(series - series.mean(axis=1, keepdims=True))).sum(axis=0).argmax()


def test_afterpulses_raise_the_noise_of_steady_light_in_one_tube():
    steady = counts(10, on_star=0, test_light=1, afterpulses=True).reshape(-1, 4)
    expected = np.add(UNIT.non_poisson, [0.15, 0, 0, 0])
    assert steady.var(axis=0) / steady.mean(axis=0) == pytest.approx(expected, abs=0.04)


def test_a_long_dead_time_loses_counts_as_a_slower_counter_would():
    sound, slow = (means(on_star=0, test_light=30, long_dead_time=x) for x in (False, True))
    assert slow[D] == pytest.approx(sound[D] / (1 + sound[D] * 80e-9 / 1e-3), rel=0.005)


def test_scattered_light_keeps_the_flux_and_dilutes_the_twinkling():
    def shared_with_c(series):
        return np.cov(series[..., B].ravel(), series[..., C].ravel())[0, 1]

    sound, diluted = counts(1), counts(1, scattered_light=True)
    assert diluted[..., B].mean() == pytest.approx(sound[..., B].mean(), rel=0.02)
    assert shared_with_c(diluted) / shared_with_c(sound) == pytest.approx(0.88, abs=0.04)


def test_crosstalk_and_swapped_cables_move_counts_between_channels():
    sound = counts(1)
    leaked = counts(1, crosstalk=True) - sound
    assert leaked.mean(axis=(0, 1)) == pytest.approx([0.08 * sound[..., B].mean(), 0, 0, 0], 0.05)
    assert (counts(1, swapped_cables=True) == sound[..., [A, B, D, C]]).all()


def test_a_lamp_and_wind_shake_swing_at_their_own_rates():
    assert strongest_hz(counts(lamp=True, on_star=0)[..., D]) == 100
    assert strongest_hz(counts(wind_shake=True)[..., D]) == 9


def test_cirrus_dims_the_star_unsteadily_and_twilight_keeps_rising():
    behind_cirrus = counts(10, cirrus=True)[..., D].mean(axis=1)
    assert behind_cirrus.mean() < 0.85 * means()[D]
    assert behind_cirrus.std() > 0.05 * behind_cirrus.mean()
    dawn = counts(40, on_star=0, twilight=True)[::10, :, D].mean(axis=1)
    assert (np.diff(dawn) > 0).all()


@pytest.mark.parametrize(("switch", "channels"), [("sparks", [C]), ("garbled_blocks", [A, B])])
def test_false_counts_spoil_some_seconds_of_some_channels(switch, channels):
    wild = counts(100, on_star=0, **{switch: True}).max(axis=1) > 100
    assert np.flatnonzero(wild.any(axis=0)).tolist() == channels
    assert 3 <= wild.any(axis=1).sum() <= 25


def test_a_band_shifted_to_the_red_favours_red_stars():
    white, red = (means(target=x, shifted_band=True)[D] / means(target=x)[D] for x in (WHITE, RED))
    assert red > 1.15 * white


def test_the_dome_hides_a_segment_of_the_outer_ring_which_then_twinkles_more():
    def segment(radius, edge=0.45):
        return radius**2 * np.arccos(edge / radius) - edge * np.sqrt(radius**2 - edge**2)

    inner = UNIT.inner_mm[D] / UNIT.outer_mm[D]
    hidden = (segment(1) - segment(inner)) / (np.pi * (1 - inner**2))
    sound, shaded = counts(1)[..., D], counts(1, vignetted=True)[..., D]
    assert shaded.mean() / sound.mean() == pytest.approx(1 - hidden, abs=0.02)
    whole, cut = ((x.var() - x.mean()) / x.mean() ** 2 for x in (sound, shaded))
    assert cut > 1.1 * whole
