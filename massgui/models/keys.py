"""Every key of an instrument, declared once.

The instrument file, the form, the record's P lines and the manual's table all follow from these
declarations, in this order. To add a key, add a field here and run `scripts/key_table.py`.
"""

import math
from dataclasses import dataclass, fields

from massgui.models.declaration import ANY_COUNT, Key, Role, key
from restoration import Curve
from restoration.layers.grids import DISCRETISATIONS
from restoration.methods import METHODS


# fmt: off
@dataclass(frozen=True, kw_only=True)
class InstrumentValues:
    """The value of every key. `Instrument` adds the checks, and what follows from the values."""

    name: str = key(
        "name", label="Unit's name", group="site",
        help="A name for your own use.")

    latitude_deg: float = key(
        "site.latitude_deg", 38.67, label="Latitude", unit="°", limits=(-90, 90),
        help="North is positive. The default site, Maidanak, is only an example.",
        hemispheres="NS", role=Role.SITE, record="General/Site/Latitude")
    longitude_deg: float = key(
        "site.longitude_deg", 66.9, label="Longitude", unit="°", limits=(-360, 360),
        help="East is positive.",
        hemispheres="EW", role=Role.SITE, record="General/Site/Longitude", record_unit=15)
    altitude_m: float = key(
        "site.altitude_m", 2600, label="Altitude", unit="m", limits=(-500, 7000),
        usual=(10, 5800),
        help="The site's height above the sea.",
        role=Role.SITE, record="massgui/Altitude")
    pressure_hpa: float | None = key(
        "site.pressure_hpa", None, label="Pressure", unit="hPa", limits=(0, 1100), optional=True,
        least=300, usual=(400, 1100),
        help="The air's pressure at the site, for dispersion. Unset, it follows from the "
        "altitude, and 0 turns dispersion off.",
        role=Role.RECIPE)
    horizon_deg: float = key(
        "site.horizon_deg", 35, label="Horizon limit", unit="°", limits=(10, 80),
        help="Stars are chosen above this altitude.")

    magnification: float = key(
        "optics.magnification", label="Magnification", limits=(0.1, 200),
        help="From the segmentator to the entrance pupil. Measure it on your telescope.",
        role=Role.CALIBRATION, record="Optics/Common/Magnification")
    inner_mm: tuple[float, ...] = key(
        "optics.inner_mm", label="Inner ⌀", unit="mm", limits=(0, 1000), count=4,
        help="The inner diameters of the apertures, on the segmentator.",
        role=Role.CALIBRATION, record="Optics/Segment {channel}/Inner")
    outer_mm: tuple[float, ...] = key(
        "optics.outer_mm", label="Outer ⌀", unit="mm", limits=(0.01, 1000), count=4,
        help="The outer diameters of the apertures, on the segmentator.",
        role=Role.CALIBRATION, record="Optics/Segment {channel}/Outer")
    response_name: str = key(
        "optics.response", label="Response",
        help="A model (mass-dimm or mass), or a file of nm and photon response.",
        role=Role.CALIBRATION)
    response: Curve  # the curve that response_name names
    spectra: str = key(
        "optics.spectra", "", label="Star spectra",
        help="A folder with a05.sp, k03.sp and so on, in photons per nm. Without one, models "
        "are used.",
        role=Role.RECIPE)

    dead_time_ns: tuple[float, ...] = key(
        "detectors.dead_time_ns", (16, 18, 15, 17), label="Dead time", unit="ns",
        limits=(0, 500), least=1, usual=(3, 100), count=4,
        help="How long a counter is blind after a pulse. A detector test measures it.",
        role=Role.CALIBRATION, record="Devices/Bicounter {module}/NonLinearity{side}")
    non_poisson: tuple[float, ...] = key(
        "detectors.non_poisson", (1.03, 1.02, 1.04, 1.01), label="Non-Poisson p",
        limits=(0.5, 2), usual=(0.9, 1.3), count=4,
        help="The counts' variance over their mean in steady light. A detector test measures it.",
        role=Role.CALIBRATION, record="Devices/Bicounter {module}/NonPoisson{side}")
    scatter: tuple[float, ...] = key(
        "detectors.scatter", (0, 0, 0, 0), label="Scattered light", limits=(0, 0.9), count=4,
        usual=(0, 0.3),
        help="The share of the star's light that does not twinkle: 0.05 is 5%.",
        role=Role.CALIBRATION, record="Channels/Scatter/Channel{channel}")
    sensitivity: tuple[float, ...] = key(
        "detectors.sensitivity", (1, 1, 1, 1), label="Sensitivity", limits=(0.01, 100), count=4,
        usual=(0.05, 20),
        help="A star's counts over those of a typical unit.")
    threshold_mv: tuple[float, ...] = key(
        "detectors.threshold_mv", (0.5, 0.5, 0.5, 0.5), label="Threshold", unit="mV",
        limits=(0, 1000), usual=(0.05, 100), count=4,
        help="The smallest pulse that is counted. Take it from the unit's device.cfg.",
        role=Role.HARDWARE, record="massgui/Threshold{channel}")
    high_voltage_v: float = key(
        "detectors.high_voltage_v", 800, label="High voltage", unit="V", limits=(0, 3000),
        least=100, usual=(400, 1500),
        help="The tubes' voltage. Take it from the unit's device.cfg.",
        role=Role.HARDWARE, record="massgui/HighVoltage")
    settle_s: float = key(
        "detectors.settle_s", 15, label="Settling", unit="s", limits=(0, 3600),
        help="The wait after the voltage goes on, before any measurement.")
    most_counts_per_ms: float = key(
        "detectors.most_counts_per_ms", 15000, label="Cut-off", unit="per ms", limits=(100, 60000),
        help="More counts than this switch the high voltage off.",
        role=Role.HARDWARE)

    zero_point_mag: float | None = key(
        "photometry.zero_point_mag", None, label="Zero point", unit="mag", limits=(10, 30),
        optional=True, group="detectors",
        help="The magnitude that gives one count per second and m² above the air. The Health "
        "page measures it. While it is unset, rows have no transparency.",
        role=Role.CALIBRATION, record="massgui/ZeroPoint")
    extinction_mag: float = key(
        "photometry.extinction_mag", 0.2, label="Extinction", unit="mag", limits=(0, 2),
        group="detectors",
        help="What a clear sky takes from a star for each airmass.",
        role=Role.CALIBRATION, record="massgui/Extinction")
    colour_term: float | None = key(
        "photometry.colour_term", None, label="Colour term", limits=(-2, 2), optional=True,
        group="detectors",
        help="The unit's magnitude is V plus this times B-V. Unset, it follows from the response.",
        role=Role.CALIBRATION, record="massgui/ColourTerm")

    exposure_ms: float = key(
        "timing.exposure_ms", 1, label="Exposure", unit="ms", limits=(0.1, 20),
        usual=(0.2, 5),
        help="The time over which one count is gathered.",
        role=Role.HARDWARE, record="Operations/Normal mode/Exposition")
    base_time_s: float = key(
        "timing.base_time_s", 1, label="Base time", unit="s", limits=(0.1, 10),
        help="The time for one series of exposures, which gives one set of indices.",
        role=Role.HARDWARE, record="Operations/Normal mode/BaseTime")
    accumulation_s: float = key(
        "timing.accumulation_s", 60, label="Accumulation", unit="s", limits=(1, 3600),
        help="The time for one profile.",
        group="restoration", role=Role.RECIPE)
    background_s: float = key(
        "timing.background_s", 10, label="Background", unit="s", limits=(1, 600),
        help="How long the sky's background is measured.")
    background_every_s: float = key(
        "timing.background_every_s", 1800, label="Background every", unit="s", limits=(60, 14400),
        help="The time between backgrounds. In twilight it is a sixth of this.")

    grid_km: tuple[float, ...] = key(
        "restoration.grid_km", (0.5, 0.7, 1, 1.4, 2, 2.8, 4, 5.6, 8, 11, 16, 22),
        label="Grid", unit="km", limits=(0.01, 50), count=ANY_COUNT,
        help="The layers' heights above the site.",
        role=Role.RECIPE)
    method: str = key(
        "restoration.method", "n3", label="Method",
        choices={name: method.summary for name, method in METHODS.items()},
        help="How indices become a profile.",
        role=Role.RECIPE)
    discretisation: str = key(
        "restoration.discretisation", "thin", label="Layers", choices=DISCRETISATIONS,
        help="How the turbulence is taken to lie within a layer.",
        role=Role.RECIPE)
    saturation: str = key(
        "restoration.saturation", "on", label="Corrections",
        choices={"on": "corrected", "off": "the paper's weak theory"},
        help="Whether to correct for saturation, fast wind, dispersion and weather.",
        role=Role.RECIPE)
    damping: float = key(
        "restoration.damping", 0.8, label="Damping", limits=(0, 1),
        help="The factor on the covariances between indices. The paper uses 0.8.",
        role=Role.RECIPE)
    max_r2: float = key(
        "restoration.max_r2", 0, label="R² limit", limits=(0, math.inf),
        help="A profile above it is flagged. 0 stands for the method's own limit.",
        role=Role.RECIPE)

    dimm_hole_mm: float = key(
        "dimm.hole_mm", 70, label="Hole ⌀", unit="mm", limits=(1, 1000),
        least=20, usual=(30, 250),
        help="The diameter of each hole, on the entrance pupil.",
        role=Role.CALIBRATION, record="General/DIMM/ApertureSize", record_unit=10)
    dimm_baseline_mm: float = key(
        "dimm.baseline_mm", 171, label="Baseline", unit="mm", limits=(1, 10000),
        least=40, usual=(60, 1000),
        help="The distance between the holes' centres.",
        role=Role.CALIBRATION, record="General/DIMM/ApertureBase", record_unit=10)
    dimm_baseline_angle_deg: float = key(
        "dimm.baseline_angle_deg", 0, label="Baseline angle", unit="°", limits=(-180, 180),
        help="The angle from the line that joins the spots to the baseline.")
    dimm_scale_arcsec: float = key(
        "dimm.scale_arcsec", 0.6, label="Scale", unit="″/pixel", limits=(0.001, 100),
        usual=(0.1, 3),
        help="The angle that one pixel covers. Measure it on a double star.",
        role=Role.CALIBRATION, record="Camera/Geometry/Scale")
    dimm_wavelength_nm: float = key(
        "dimm.wavelength_nm", 550, label="Wavelength", unit="nm", limits=(200, 3000),
        usual=(350, 1000),
        help="The mean wavelength that the camera sees.",
        role=Role.CALIBRATION, record="massgui/DimmWavelength")
    dimm_exposure_ms: float = key(
        "dimm.exposure_ms", 1, label="Frame exposure", unit="ms", limits=(0, 1000),
        least=0.01, usual=(0.05, 20),
        help="The exposure of one frame.",
        role=Role.HARDWARE, record="massgui/DimmExposure")
    dimm_gain_e_per_adu: float = key(
        "dimm.gain_e_per_adu", 1, label="Gain", unit="e/ADU", limits=(0.001, 1000),
        help="The camera's gain, for the photon noise of the centroids.")
    dimm_read_noise_e: float = key(
        "dimm.read_noise_e", 8, label="Read noise", unit="e", limits=(0, 1000),
        help="Only the emulator uses it. In real frames the noise is measured.")
    dimm_field_x_px: float = key(
        "dimm.field_x_px", 0, label="Field x", unit="pixels", limits=(-5000, 5000),
        help="The middle of the MASS's field, from that of the sensor. A detector test finds it.")
    dimm_field_y_px: float = key(
        "dimm.field_y_px", 0, label="Field y", unit="pixels", limits=(-5000, 5000),
        help="The same, across the sensor's rows.")
# fmt: on


KEYS: dict[str, Key] = {
    field.name: field.metadata["key"] for field in fields(InstrumentValues) if field.metadata
}


def _settings_with(role: Role) -> tuple[str, ...]:
    return tuple(setting for setting, declared in KEYS.items() if declared.role is role)


RECIPE = _settings_with(Role.RECIPE)
SITE = _settings_with(Role.SITE)
HARDWARE = _settings_with(Role.HARDWARE)
CALIBRATION = (*_settings_with(Role.CALIBRATION), "response")


def value_text(value: object) -> str:
    """Return a key's value as the form and the manual give it in words."""
    if isinstance(value, tuple):
        return ", ".join(map(value_text, value))
    if isinstance(value, float):
        return f"{value:g}"
    return str(value or "unset")


class SettingError(ValueError):
    """A value that will not do. `setting` names the field of `Instrument` that is at fault."""

    def __init__(self, setting: str, problem: str) -> None:
        super().__init__(setting, problem)
        self.setting = setting
        self.problem = problem

    def __str__(self) -> str:
        return f"{KEYS[self.setting].path}: {self.problem}"
