"""Records of the emulated sky, written without the unit, the link or the engine."""

from dataclasses import replace
from datetime import date

import numpy as np

from device.emulator.sky import SimulatedSky, View, demo_weather
from device.emulator.switches import Switches
from device.emulator.telescope import Target
from device.emulator.tubes import Tubes
from massgui.files.night import NightFolder
from massgui.files.stm.records import Mode, mode_line, numbers_line, settings_lines, star_line
from massgui.pipeline.rows import site_pressure_hpa
from massgui.sky.stars import bright_stars
from restoration import Curve, count_moments
from restoration.optics.spectra import subclass_number

BACKGROUND_S = 5


class Recording:
    """The record states `instrument`, while the emulated unit truly is `true_unit`."""

    def __init__(self, instrument, time_s, true_unit=None, seed=0, emulated=True):
        unit = true_unit or instrument
        self.instrument, self.time_s, self._start_s = instrument, time_s, time_s
        self.sky = SimulatedSky(
            unit.apertures,
            unit.response,
            unit.detectors,
            demo_weather(seed),
            seed,
            pressure_hpa=site_pressure_hpa(unit),
        )
        self.switches = Switches()
        self.transparency = 1.0
        self.text = settings_lines(time_s, instrument, emulated)

    def point(self, star):
        """Go to this star, and measure the background beside it."""
        self.star = star
        self.text += star_line(self.time_s, star)
        self._count(Mode.BACKGROUND, BACKGROUND_S, on_star=0.0)

    def observe(self, accumulations):
        for _ in range(accumulations):
            self._count(Mode.NORMAL, self.instrument.samples, self.transparency)

    def _count(self, mode, seconds, on_star):
        self.text += mode_line(self.time_s, mode)
        airmass = self.star.direction(self.instrument.site, self.time_s).airmass
        target = Target(self.star.mass_magnitude, subclass_number(self.star.spectrum), airmass)
        view = View(1000, 1e-3, target, on_star, Tubes(), self.switches)
        for _ in range(seconds):
            (moments,) = count_moments(self.sky.counts(view, self.time_s - self._start_s))
            self.time_s += 1
            self.text += numbers_line("m", self.time_s, moments)


def on_one_star(instrument, magnitude, seed=0):
    """A recording that has begun on a high star of about this magnitude, on a moonless night."""
    time_s = round(instrument.site.dark_hours(date(2026, 1, 15))[0]) + 3 * 3600
    high = [x for x in bright_stars() if 1 <= x.direction(instrument.site, time_s).airmass < 1.35]
    recording = Recording(instrument, time_s, seed=seed)
    recording.point(min(high, key=lambda star: abs(star.magnitude - magnitude)))
    return recording


def shifted(instrument, nm):
    """The same unit, with its band moved to the red."""
    wavelengths = np.add(instrument.response.wavelengths_m, nm * 1e-9)
    return replace(instrument, response=Curve(tuple(wavelengths), instrument.response.values))


def write_night(
    data_dir, night, instrument, visits, true_unit=None, emulated=True, transparency=1.0
):
    """One accumulation on a star at each of so many times, from dusk to dawn.

    The stars are blue and red in turn, and high and low. Return the record's path.
    """
    dusk_s, dawn_s = instrument.site.dark_hours(night)
    recording = Recording(instrument, dusk_s, true_unit, night.toordinal(), emulated)
    recording.transparency = transparency
    for visit, time_s in enumerate(np.linspace(dusk_s + 3600, dawn_s - 3600, visits).round()):
        red, airmass = visit % 2 == 1, 1.1 if visit % 4 < 2 else 1.6
        stars = [x for x in bright_stars() if (x.colour > 0.7) == red and x.magnitude > 0.7]
        offsets = [abs(x.direction(instrument.site, time_s).airmass - airmass) for x in stars]
        recording.time_s = time_s
        recording.point(stars[np.nanargmin(offsets)])
        recording.observe(1)
    record = NightFolder.under(data_dir, night, emulated).record
    record.parent.mkdir(parents=True)
    record.write_text(recording.text)
    return record
