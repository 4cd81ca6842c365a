"""P lines: an instrument's settings under Turbina's keys, and massgui's own beside them."""

import re
from functools import lru_cache
from typing import Any

from massgui.errors import quoted
from massgui.files.curves import curve_from_points, curve_points
from massgui.files.plain.columns import number
from massgui.models.declaration import Key
from massgui.models.instrument import Changes, Instrument
from massgui.models.keys import KEYS
from massgui.sky.angles import format_sexagesimal, parse_sexagesimal
from restoration.channels import CHANNELS

FORMAT_VERSION = 1
_VERSION_KEY = "massgui/FormatVersion"
_EMULATED_KEY = "massgui/Emulated"
_RESPONSE_KEY = "massgui/Response"
_RECORDED = {setting: key for setting, key in KEYS.items() if key.record}
_SINGLE = {setting: key for setting, key in _RECORDED.items() if not key.count}
_PER_CHANNEL = {setting: key for setting, key in _RECORDED.items() if key.count}
_WIRING_KEY = "Channels/Configuration/Channel{channel}"
# The counter that each channel is usually wired to: its module, and its side of that.
_COUNTERS = dict(zip(CHANNELS, ("1A", "1B", "2A", "2B"), strict=True))


class NewerFormatError(Exception):
    """A later version of massgui wrote the record."""


def _channel_key(pattern: str, channel: str, counter: str) -> str:
    """Return a P line's key for this channel, which is wired to a counter such as `1A`."""
    return pattern.format(channel=channel, module=counter[0], side=counter[1])


@lru_cache(maxsize=256)
def _normalised(key: str) -> str:
    """Return the key without its letter case, its blanks and its kind of slash."""
    return "".join(key.lower().replace("\\", "/").split())


def instrument_parameters(instrument: Instrument, emulated: bool) -> dict[str, str]:
    """Return the P lines that it takes to reduce the night without any other file."""
    values: dict[str, Any] = vars(instrument) | {"longitude_deg": instrument.site.longitude_deg}
    lines = {_VERSION_KEY: str(FORMAT_VERSION), _EMULATED_KEY: "yes" if emulated else "no"}
    for setting, key in _SINGLE.items():
        if values[setting] is not None:
            lines[key.record] = _value_text(key, values[setting])
    for index, (channel, counter) in enumerate(_COUNTERS.items()):
        lines[_channel_key(_WIRING_KEY, channel, counter)] = f"Counter {counter}"
        for setting, key in _PER_CHANNEL.items():
            text = _value_text(key, values[setting][index])
            lines[_channel_key(key.record, channel, counter)] = text
    points = curve_points(instrument.response)
    lines[_RESPONSE_KEY] = " ".join(f"{nm:.10g}:{response!r}" for nm, response in points)
    return lines


def _value_text(key: Key, value: float) -> str:
    if key.hemispheres:
        return format_sexagesimal(value / key.record_unit)
    return repr(value) if key.record_unit == 1 else f"{value / key.record_unit:.12g}"


def _parse_value(key: Key, text: str) -> float:
    """Return a P line's value in the key's own unit. Raises ValueError."""
    if key.hemispheres:
        parts = text.replace(":", " ").replace(",", ".").split()
        return float(key.checked(parse_sexagesimal(parts) * key.record_unit))
    value = number(text)
    if value is None:
        raise ValueError("not a number")
    return value if key.record_unit == 1 else round(value * key.record_unit, 9)


_DECLARED = {
    _normalised(_channel_key(key.record, channel, counter)): key
    for key in _RECORDED.values()
    for channel in CHANNELS
    for counter in _COUNTERS.values()
}


class Parameters:
    """What the P lines so far have said."""

    def __init__(self) -> None:
        self._values: dict[str, Any] = {}

    @property
    def emulated(self) -> bool:
        return bool(self._get(_EMULATED_KEY))

    @property
    def written_by_massgui(self) -> bool:
        return _normalised(_VERSION_KEY) in self._values

    def set(self, key: str, text: str) -> bool:
        """Take a P line, and tell if it changes anything. Raises ValueError or NewerFormatError."""
        try:
            value = self._parse(_normalised(key), text)
        except ValueError as error:
            raise ValueError(f"{key} is {quoted(text)}: {error}") from error
        if value is None or self._get(key) == value:
            return False
        self._values[_normalised(key)] = value
        return True

    def changes(self, instrument: Instrument) -> Changes:
        """Return the settings that the lines name. `instrument` fills in any missing channels."""
        found = {name: self._get(key.record) for name, key in _SINGLE.items()}
        found["response"] = self._get(_RESPONSE_KEY)
        wiring = {
            channel: self._get(_WIRING_KEY.format(channel=channel), usual)
            for channel, usual in _COUNTERS.items()
        }
        for name, key in _PER_CHANNEL.items():
            found[name] = tuple(
                self._get(_channel_key(key.record, channel, wiring[channel]), default)
                for channel, default in zip(CHANNELS, vars(instrument)[name], strict=True)
            )
        return {name: value for name, value in found.items() if value is not None}

    def _get(self, key: str, default: Any = None) -> Any:
        return self._values.get(_normalised(key), default)

    def _parse(self, key: str, text: str) -> Any:
        """Return the value of a known key, or None for any other key."""
        if key in _DECLARED:
            return _parse_value(_DECLARED[key], text)
        if key in (_normalised(_WIRING_KEY.format(channel=channel)) for channel in CHANNELS):
            if not (match := re.search(r"([12])\s*([AB])$", text.upper())):
                raise ValueError("not a counter from 1A to 2B")
            return match[1] + match[2]
        if key == _normalised(_RESPONSE_KEY):
            pairs = (pair.partition(":") for pair in text.split())
            return curve_from_points({float(nm): float(y) for nm, _, y in pairs})
        if key == _normalised(_VERSION_KEY):
            if int(text) > FORMAT_VERSION:
                raise NewerFormatError
            return int(text)
        if key == _normalised(_EMULATED_KEY):
            return text.lower() == "yes"
        return None
