"""Tests of the unit itself. Most need darkness: a closed dome, or the viewer mirror in the beam."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from device.errors import LinkError
from massgui.observing.detector_tests import (
    characteristic,
    dark,
    field,
    link,
    modulation,
    non_poisson,
)
from massgui.observing.events import Level
from massgui.observing.report import Report
from massgui.observing.station import Station


@dataclass(frozen=True)
class DetectorTest:
    name: str
    purpose: str
    measure: Callable[[Station], Report]
    counting_s: float

    def __call__(self, station: Station) -> None:
        """Lights and voltage are off afterwards, however it ends."""
        try:
            station.hardware.cover(True)
            report = replace(self.measure(station), name=self.name)
        finally:
            with suppress(LinkError):  # the engine's own watch finds that, and reconnects
                station.rest()
                station.hardware.lights_off()
        station.board.publish(report)
        text = f"{self.name}. {report.verdict}. {' '.join(report.findings)}"
        station.board.notify(text, Level.WARNING if report.faults else Level.INFO)


DETECTOR_TESTS = {
    "dark": DetectorTest(
        "Dark counts", "What the tubes count without light.", dark.measure, dark.SECONDS
    ),
    "characteristic": DetectorTest(
        "Counting characteristic",
        "Whether the threshold and the voltage lie on the plateau.",
        characteristic.measure,
        characteristic.SECONDS,
    ),
    "non_poisson": DetectorTest(
        "Non-Poisson factor and dead time",
        "From the noise of the steady test light, faint and bright.",
        non_poisson.measure,
        non_poisson.SECONDS,
    ),
    "modulation": DetectorTest(
        "Statistical test",
        "Modulated light must give all channels one index, and no differential one.",
        modulation.measure,
        modulation.SECONDS,
    ),
    "link": DetectorTest(
        "Link test", "A test pattern must arrive whole, every time.", link.measure, link.SERIES
    ),
    "field": DetectorTest(
        "Centre of the field",
        "On a star, with camera and mount: the pixel on which the MASS's field is centred.",
        field.measure,
        field.SECONDS,
    ),
}
