"""Module 4, which no real unit has: it stands for the telescope, so the host can point it."""

from dataclasses import dataclass

from device.link.link import Link
from device.mass.module import Module

IDENTITY = "massgui emulator"
ADDRESS = 4
CODES = {
    "set_magnitude": 0x51,
    "set_subclass": 0x52,
    "set_airmass": 0x53,
    "set_sun_altitude_deg": 0x54,
    "set_moonlight": 0x55,
    "point_on": 0x80,
    "point_off": 0x81,
    "cover_on": 0x82,
    "cover_off": 0x83,
    "reset": 0x87,
    "identity": 0xA2,
    "status": 0xE0,
}
# Each setting travels as a word: value = zero + step x word.
SCALES = {
    "magnitude": (-10.0, 0.001),
    "subclass": (0.0, 0.1),
    "airmass": (0.0, 0.001),
    "sun_altitude_deg": (-90.0, 0.01),
    "moonlight": (0.0, 0.001),
}


@dataclass(frozen=True)
class Target:
    """The star at which the emulated telescope points, and the sky around it."""

    magnitude: float = 1.5
    subclass: float = 20.0  # counted from O0
    airmass: float = 1.0
    sun_altitude_deg: float = -90.0
    moonlight: float = 0.0  # 1 for a full Moon that stands high


def target_from_words(words: dict[str, int]) -> Target:
    told = {name: scale for name, scale in SCALES.items() if name in words}
    return Target(**{name: zero + step * words[name] for name, (zero, step) in told.items()})


class TelescopeModule:
    """The host's side of module 4."""

    def __init__(self, link: Link) -> None:
        self._module = Module(
            link=link, name="emulated telescope", address=ADDRESS, codes=CODES, section="telescope"
        )

    def aim(self, target: Target) -> None:
        for name, (zero, step) in SCALES.items():
            word = min(max(round((getattr(target, name) - zero) / step), 0), 0xFFFF)
            self._module.order(f"set_{name}", word.to_bytes(2, "little"))

    def point(self, at_star: bool) -> None:
        self._module.order("point_on" if at_star else "point_off")

    def cover(self, closed: bool) -> None:
        self._module.order("cover_on" if closed else "cover_off")
