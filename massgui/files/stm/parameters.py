"""P lines: an instrument's settings under Turbina's keys, and massgui's own beside them."""

import re
from functools import lru_cache
from typing import Any

from massgui.errors import quoted
from massgui.files.curves import curve_from_points, curve_points
from massgui.files.instrument.keys import KEYS
from massgui.files.instrument.model import Changes, Instrument
from massgui.files.plain.columns import number
from massgui.sky.angles import format_sexagesimal, parse_sexagesimal
from restoration.channels import CHANNELS

FORMAT_VERSION = 1
_VERSION = "massgui/FormatVersion"
_EMULATED = "massgui/Emulated"
_RESPONSE = "massgui/Response"
_ANGLES = {
    "latitude_deg": ("General/Site/Latitude", 1),
    "longitude_deg": ("General/Site/Longitude", 15),
}
_SINGLE = {
    "altitude_m": "massgui/Altitude",
    "exposure_ms": "Operations/Normal mode/Exposition",
    "base_time_s": "Operations/Normal mode/BaseTime",
    "magnification": "Optics/Common/Magnification",
    "high_voltage_v": "massgui/HighVoltage",
    "dimm_scale_arcsec": "Camera/Geometry/Scale",
    "dimm_hole_mm": "General/DIMM/ApertureSize",
    "dimm_baseline_mm": "General/DIMM/ApertureBase",
    "dimm_wavelength_nm": "massgui/DimmWavelength",
    "dimm_exposure_ms": "massgui/DimmExposure",
}
_IN_CM = ("dimm_hole_mm", "dimm_baseline_mm")
_PER_CHANNEL = {
    "inner_mm": "Optics/Segment {channel}/Inner",
    "outer_mm": "Optics/Segment {channel}/Outer",
    "non_poisson": "Devices/Bicounter {module}/NonPoisson{side}",
    "dead_time_ns": "Devices/Bicounter {module}/NonLinearity{side}",
    "scatter": "Channels/Scatter/Channel{channel}",
    "threshold_mv": "massgui/Threshold{channel}",
}
_WIRING = "Channels/Configuration/Channel{channel}"
_COUNTERS = dict(zip(CHANNELS, ("1A", "1B", "2A", "2B"), strict=True))


class NewerFormatError(Exception):
    pass


def _key(pattern: str, channel: str, counter: str) -> str:
    return pattern.format(channel=channel, module=counter[0], side=counter[1])


@lru_cache(maxsize=256)
def _plain(key: str) -> str:
    return "".join(key.lower().replace("\\", "/").split())


def instrument_parameters(instrument: Instrument, emulated: bool) -> dict[str, str]:
    """All that it takes to reduce the night without any other file."""
    values = vars(instrument)
    lines = {_VERSION: str(FORMAT_VERSION), _EMULATED: "yes" if emulated else "no"}
    site = vars(instrument.site)
    lines |= {key: format_sexagesimal(site[name] / scale) for name, (key, scale) in _ANGLES.items()}
    lines |= {key: repr(values[name]) for name, key in _SINGLE.items()}
    lines |= {_SINGLE[name]: f"{values[name] / 10:.12g}" for name in _IN_CM}
    for i, (channel, counter) in enumerate(_COUNTERS.items()):
        lines[_key(_WIRING, channel, counter)] = f"Counter {counter}"
        lines |= {_key(x, channel, counter): repr(values[n][i]) for n, x in _PER_CHANNEL.items()}
    lines[_RESPONSE] = " ".join(f"{nm:.10g}:{y!r}" for nm, y in curve_points(instrument.response))
    return lines


class Parameters:
    """What the P lines so far have said."""

    _NUMERIC = frozenset(
        _plain(_key(pattern, channel, counter))
        for pattern in (*_SINGLE.values(), *_PER_CHANNEL.values())
        for channel in CHANNELS
        for counter in _COUNTERS.values()
    )

    def __init__(self) -> None:
        self._values: dict[str, Any] = {}

    @property
    def emulated(self) -> bool:
        return bool(self._values.get(_plain(_EMULATED)))

    @property
    def ours(self) -> bool:
        return _plain(_VERSION) in self._values

    def set(self, key: str, text: str) -> bool:
        """Whether this changed anything. Raises ValueError or NewerFormatError."""
        try:
            value = self._parse(_plain(key), text)
        except ValueError as error:
            raise ValueError(f"{key} is {quoted(text)}: {error}") from error
        if value is None or self._values.get(_plain(key)) == value:
            return False
        self._values[_plain(key)] = value
        return True

    def changes(self, instrument: Instrument) -> Changes:
        """The settings that the lines name; `instrument` fills in channels that they leave out."""
        keys = _SINGLE | {name: key for name, (key, _) in _ANGLES.items()} | {"response": _RESPONSE}
        found = {name: self._values.get(_plain(key)) for name, key in keys.items()}
        found |= {name: round(10 * cm, 9) for name in _IN_CM if (cm := found[name])}
        wiring = {c: self._values.get(_plain(_key(_WIRING, c, x)), x) for c, x in _COUNTERS.items()}
        for name, pattern in _PER_CHANNEL.items():
            found[name] = tuple(
                self._values.get(_plain(_key(pattern, channel, wiring[channel])), default)
                for channel, default in zip(CHANNELS, vars(instrument)[name], strict=True)
            )
        return {name: value for name, value in found.items() if value is not None}

    def _parse(self, key: str, text: str) -> Any:
        """The value of a known key; None for any other."""
        if key in self._NUMERIC:
            if (value := number(text)) is None:
                raise ValueError("not a number")
            return value
        for name, (known, scale) in _ANGLES.items():
            if key == _plain(known):
                parts = text.replace(":", " ").replace(",", ".").split()
                return KEYS[name].checked(parse_sexagesimal(parts) * scale)
        if key in (_plain(_WIRING.format(channel=channel)) for channel in CHANNELS):
            if not (match := re.search(r"([12])\s*([AB])$", text.upper())):
                raise ValueError("not a counter from 1A to 2B")
            return match[1] + match[2]
        if key == _plain(_RESPONSE):
            pairs = (pair.partition(":") for pair in text.split())
            return curve_from_points({float(nm): float(y) for nm, _, y in pairs})
        if key == _plain(_VERSION):
            if int(text) > FORMAT_VERSION:
                raise NewerFormatError
            return int(text)
        return text.lower() == "yes" if key == _plain(_EMULATED) else None
