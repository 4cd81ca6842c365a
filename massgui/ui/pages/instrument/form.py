"""Every setting of the instrument, with what is wrong said where it is typed."""

from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFormLayout, QGroupBox, QLabel, QScrollArea

from massgui.files.instrument.keys import KEYS, SettingError
from massgui.files.instrument.model import Instrument
from massgui.ui.pages.instrument import fields
from massgui.ui.theme import set_role
from massgui.ui.widgets.parts import STRETCH, column, holding, label
from restoration.layers.discretisation import DISCRETISATIONS
from restoration.methods import METHODS

# Group: setting: caption and tooltip.
_LINES = {
    "Restoration": {
        "grid_km": ("Grid (km)", "Heights above the site. You can also drag them in the plot"),
        "method": ("Method", "How indices become a profile"),
        "discretisation": ("Layers", "How the turbulence is taken to lie within a layer"),
        "accumulation_s": ("Accumulation (s)", "The time for one profile"),
        "saturation": ("Saturation", "The correction for strong scintillation"),
        "damping": ("Damping", "Of the covariances between indices; the paper uses 0.8"),
        "max_r2": (
            "R² limit (0: auto)",
            "A profile above it is flagged. Each method has its own",
        ),
    },
    "Optics (A, B, C, D)": {
        "inner_mm": ("Inner ⌀ (mm)", "On the segmentator"),
        "outer_mm": ("Outer ⌀ (mm)", "On the segmentator"),
        "magnification": ("Magnification", "From the segmentator to the entrance pupil"),
        "response_name": ("Response", "A model (mass-dimm, mass), or a file of nm and response"),
        "spectra": ("Star spectra", "A folder with a05.sp, k03.sp and so on, in photons per nm"),
    },
    "Detectors (A, B, C, D)": {
        "non_poisson": ("Non-Poisson p", "Variance over mean in steady light"),
        "dead_time_ns": ("Dead time (ns)", "The detector tests measure it"),
        "scatter": ("Scattered light", "The share of the light that does not twinkle"),
        "sensitivity": ("Sensitivity", "A star's counts over those of a typical unit"),
        "threshold_mv": ("Threshold (mV)", "Takes effect at the next accumulation"),
        "high_voltage_v": ("High voltage (V)", "Takes effect at the next accumulation"),
        "settle_s": ("Settling (s)", "After the voltage goes on, before any measurement"),
        "most_counts_per_ms": ("Cut-off (per ms)", "More counts than this cut the high voltage"),
    },
    "Timing": {
        "exposure_ms": ("Exposure (ms)", "Takes effect at the next accumulation"),
        "base_time_s": ("Base time (s)", "One series, and one set of indices"),
        "background_s": ("Background (s)", "How long the sky is measured"),
        "background_every_s": ("… every (s)", "Six times as often in twilight"),
    },
    "DIMM": {
        "dimm_hole_mm": ("Hole ⌀ (mm)", "On the entrance pupil"),
        "dimm_baseline_mm": ("Baseline (mm)", "Between the holes' centres"),
        "dimm_baseline_angle_deg": ("… its angle (°)", "From the line that joins the spots"),
        "dimm_scale_arcsec": ("Scale (″/pixel)", "Measure it on a double star"),
        "dimm_wavelength_nm": ("Wavelength (nm)", "The mean of what the camera sees"),
        "dimm_exposure_ms": ("Exposure (ms)", "Of one frame"),
        "dimm_gain_e_per_adu": ("Gain (e/ADU)", "For the centroids' photon noise"),
        "dimm_field_x_px": (
            "Field x (pixels)",
            "From the sensor's middle; a detector test finds it",
        ),
        "dimm_field_y_px": (
            "Field y (pixels)",
            "From the sensor's middle; a detector test finds it",
        ),
    },
    "Site": {
        "name": ("Unit's name", "For your own use"),
        "latitude_deg": ("Latitude (°)", "North is positive"),
        "longitude_deg": ("Longitude (°)", "East is positive"),
        "altitude_m": ("Altitude (m)", "Above the sea"),
        "horizon_deg": ("Horizon limit (°)", "Stars are chosen above this altitude"),
    },
}


def _field(setting: str) -> fields.Field:
    match setting:
        case "grid_km":
            return fields.GridField(setting)
        case "response_name":
            return fields.ResponseField(setting)
        case "spectra":
            return fields.SpectraField(setting)
        case "method":
            return fields.ChoiceField(setting, {k: v.summary for k, v in METHODS.items()})
        case "saturation":
            return fields.ChoiceField(
                setting, {"on": "corrected", "off": "the paper's weak theory"}
            )
        case "discretisation":
            return fields.ChoiceField(setting, DISCRETISATIONS)
    return (fields.NumberField if KEYS[setting].limits else fields.TextField)(setting)


class InstrumentForm(QScrollArea):
    edited = Signal()

    def __init__(self, instrument: Instrument) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.fields: dict[str, Any] = {}
        self.messages: dict[str, QLabel] = {}
        self._forms: dict[str, QFormLayout] = {}
        groups = column(*(self._group(title) for title in _LINES), STRETCH)
        groups.setContentsMargins(0, 0, 6, 0)
        self.setWidget(holding(groups))
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 54)
        self.show_instrument(instrument)

    def show_instrument(self, instrument: Instrument) -> None:
        self._base = instrument  # for the settings that have no field
        for field in self.fields.values():
            field.show_instrument(instrument)

    def instrument(self) -> Instrument | None:
        """None, with the faults shown, unless all of it is right."""
        changes: dict[str, Any] = {}
        faults: dict[str, str] = {}
        for field in self.fields.values():
            try:
                changes |= field.changes()
            except SettingError as error:
                faults[error.setting] = error.problem
        instrument = None
        try:
            instrument = self._base.changed(changes)
        except SettingError as error:
            faults.setdefault(error.setting, error.problem)
        for setting, field in self.fields.items():
            field.mark(setting in faults)
            self.say(setting, faults.get(setting, ""), "bad")
        return None if faults else instrument

    def say(self, setting: str, text: str, role: str) -> None:
        message = self.messages[setting]
        message.setText(text[:1].upper() + text[1:])
        set_role(message, role)
        self._forms[setting].setRowVisible(message, bool(text))

    def _group(self, title: str) -> QGroupBox:
        group = QGroupBox(title)
        form = QFormLayout(group)
        form.setContentsMargins(0, 4, 0, 2)
        form.setVerticalSpacing(3)
        for setting, (caption, tip) in _LINES[title].items():
            self.fields[setting] = field = _field(setting)
            self.messages[setting], self._forms[setting] = label(wrap=True), form
            name = label(caption)
            name.setMinimumWidth(self.fontMetrics().horizontalAdvance("Accumulation (s) "))
            for widget in (name, field):
                widget.setToolTip(tip)
            field.edited.connect(self.edited)
            form.addRow(name, field)
            form.addRow(self.messages[setting])
            form.setRowVisible(self.messages[setting], False)
        return group
