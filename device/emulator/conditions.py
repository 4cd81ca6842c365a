"""What can happen to the emulated unit. The demo's panel and the tests switch these."""

from dataclasses import dataclass


@dataclass
class Conditions:
    star_away: bool = False  # the observer has moved the telescope off it
    off_centre: bool = False
    vignetted: bool = False
    cloud: bool = False
    moon: bool = False
    twilight: bool = False
    too_much_light: bool = False
    mirror: bool = False
    cable_pulled: bool = False
    camera_unplugged: bool = False
    mount_unplugged: bool = False
