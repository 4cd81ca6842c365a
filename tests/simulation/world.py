"""The equipment of a simulated night: a cheap sky, a unit that keeps its own books, and a clock."""

from dataclasses import dataclass

import numpy as np

from device.emulator.port import EmulatedPort
from device.emulator.unit import EmulatedUnit
from device.mass.table import emulator_table
from massgui.observing.clock import UtcClock
from restoration.simulation.atmosphere import Layer, true_profile

_STAR_PER_MS = np.array([8.0, 14.0, 45.0, 70.0])
_SKY_PER_EXPOSURE = 3.0
_SATURATED_PER_MS = 5e4


class WarpedClock(UtcClock):
    """The sky can be wound on fast, so that dawn and the meridian come within a short run.

    Unlike a step, that is no jump of the clock.
    """

    def __init__(self, scheduler, start_s):
        self._start_s, self._warp, self._warped_s, self._since_s = start_s, 0.0, 0.0, 0.0
        self._steps_s = 0.0
        super().__init__(scheduler, self._time_s)

    @property
    def wound_on_s(self):
        return self._warped_s + self._warp * (self._scheduler.time_s - self._since_s)

    def _time_s(self):
        return self._start_s + self._scheduler.time_s + self.wound_on_s

    def wind_on(self, rate):
        self._warped_s = self.wound_on_s
        self._warp, self._since_s = rate - 1, self._scheduler.time_s

    def step(self, seconds):
        self._start_s += seconds
        self._steps_s += seconds

    def jump_s(self):
        jump_s, self._steps_s = self._steps_s, 0.0
        return jump_s


class CheapSky:
    """A star that twinkles slowly, and alike in all channels. No two series have the same sums."""

    def __init__(self, seed):
        self._rng, self._seen = np.random.default_rng(seed), set()
        self._profile = true_profile([Layer(height_m=100.0, intensity=2e-13, wind_m_s=5.0)])
        self.last_sums = None

    def with_ground_layer(self, time_s):
        return self._profile

    def counts(self, view, time_s):
        exposure_ms, switches = view.exposure_s * 1e3, view.switches
        if switches.too_much_light:
            level = min(_SATURATED_PER_MS * exposure_ms, 0xFFFF)
            return np.full((view.exposures, 4), level, np.uint16)
        hidden = switches.cloud or switches.mirror or switches.star_away
        star = 0.0 if hidden else view.on_star * max(exposure_ms, 0.5)
        twinkle = 1 + 0.7 * np.sin(0.3 * np.arange(view.exposures) + time_s)
        light = _SKY_PER_EXPOSURE + view.tubes.test_light + np.outer(twinkle, star * _STAR_PER_MS)
        counts = self._rng.poisson(light).astype(np.uint16)
        while (sums := tuple(counts.sum(axis=0, dtype=int).tolist())) in self._seen:
            counts[1, 0] += 1
        self._seen.add(sums)
        self.last_sums = sums
        return counts


@dataclass
class _Running:
    means: tuple
    of_a_measurement: bool


class BookkeepingUnit(EmulatedUnit):
    """It notes each series of a measurement that has left it whole, by its mean counts."""

    def __init__(self, seed, is_measuring, link_is_sound):
        super().__init__(emulator_table(), CheapSky(seed), seed)
        self.sky, self.whole_seconds, self.counted_live_s = self._sky, [], 0.0
        self._is_measuring, self._link_is_sound, self._running = is_measuring, link_is_sound, None

    @property
    def volts(self):
        return self._table.value("high_voltage", "v", self._auxiliary.numbers["high_voltage"])

    def lose_voltage(self):
        self._auxiliary.on.discard("high_voltage")

    def receive(self, data):
        if self.series_left_s is not None:  # the host cuts it short
            self._running = None
        return super().receive(data)

    def advance(self, seconds):
        before_s = self.clock_s
        blocks, running = super().advance(seconds), self._running
        if self.high_voltage:
            self.counted_live_s += self.clock_s - before_s
        if running and not (self._link_is_sound() and self.high_voltage and not self._flooded):
            self._running = None
        elif running and self.series_left_s is None:
            self._running = None
            if running.of_a_measurement and self._is_measuring():
                self.whole_seconds.append(running.means)
        return blocks

    def _start_series(self, master):
        self.sky.last_sums = None
        super()._start_series(master)
        if sums := self.sky.last_sums:
            means = tuple(float(f"{x / self._series.exposures:.7g}") for x in sums)
            self._running = _Running(means, self._is_measuring())


class NoisyPort(EmulatedPort):
    """While `is_noisy` says so, it flips a bit now and then, in either direction."""

    def __init__(self, unit, scheduler, rng, is_noisy):
        super().__init__(unit, 1.0, scheduler)
        self._rng, self._is_noisy = rng, is_noisy

    def write(self, data):
        super().write(self._spoil(data))

    def read(self, wait_s):
        return self._spoil(super().read(wait_s))

    def _spoil(self, data):
        if not (data and self._is_noisy() and self._rng.random() < 0.2):
            return data
        spoiled = bytearray(data)
        spoiled[self._rng.randrange(len(data))] ^= 1 << self._rng.randrange(8)
        return bytes(spoiled)
