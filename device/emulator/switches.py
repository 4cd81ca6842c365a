"""What can be made to happen to the emulator, by `--habits`, the demo panel and the tests."""

import difflib
from dataclasses import dataclass, field, fields
from typing import Any

SKY = "Sky and telescope"
FAULT = "Faults"
AILMENT = "Ailments of the unit"
HABIT = "Habits of equipment"


def _switch(group: str, label: str, effect: str) -> Any:
    return field(default=False, metadata={"group": group, "label": label, "effect": effect})


@dataclass
class Switches:
    """The faults, ailments and habits that the emulator shows.

    Each is off at first, and may be turned at any moment, from any thread.
    """

    star_away: bool = _switch(SKY, "Move off the star", "As the observer does for a background")
    off_centre: bool = _switch(SKY, "Star off centre", "The outer channels lose light")
    cloud: bool = _switch(SKY, "Cloud", "The star all but vanishes")
    cirrus: bool = _switch(SKY, "Cirrus", "The transparency wanders")
    wind_shake: bool = _switch(SKY, "Wind shake", "The star rocks against the field's edge")
    moon: bool = _switch(SKY, "Full Moon", "The background rises")
    twilight: bool = _switch(SKY, "Twilight", "The background rises, and goes on rising")
    lamp: bool = _switch(SKY, "Lamp on the mains", "Stray light flickers 100 times a second")

    too_much_light: bool = _switch(FAULT, "Too much light", "The dome's light is switched on")
    mirror: bool = _switch(FAULT, "Viewer mirror in", "No light reaches the tubes")
    cable_pulled: bool = _switch(FAULT, "Pull the cable", "The serial port goes away")
    silent_module: bool = _switch(FAULT, "Silent module", "The counter of C and D does not answer")
    noisy_line: bool = _switch(FAULT, "Noisy line", "Some blocks of counts arrive damaged")
    camera_unplugged: bool = _switch(FAULT, "Unplug the camera", "The MASS goes on alone")
    mount_unplugged: bool = _switch(FAULT, "Unplug the mount", "The telescope tracks on, unguided")

    afterpulses: bool = _switch(AILMENT, "Afterpulses", "One tube is noisier than stated")
    long_dead_time: bool = _switch(AILMENT, "Long dead time", "One counter is slower than stated")
    scattered_light: bool = _switch(AILMENT, "Scattered light", "Some light does not twinkle")
    crosstalk: bool = _switch(AILMENT, "Crosstalk", "One channel counts pulses of another")
    swapped_cables: bool = _switch(AILMENT, "Swapped cables", "Two channels have changed places")
    vignetted: bool = _switch(AILMENT, "Dome in the way", "The outer apertures are shaded")
    sparks: bool = _switch(AILMENT, "Sparks", "One channel has bursts of false pulses")
    garbled_blocks: bool = _switch(AILMENT, "Garbled blocks", "A damaged block passes the CRC")
    shifted_band: bool = _switch(AILMENT, "Shifted band", "The band lies 25 nm to the red")

    echo: bool = _switch(HABIT, "Adapter echoes", "All that is sent comes back")
    ack: bool = _switch(HABIT, "Modules say ACK", "They accept a command with ACK, not ACY")
    shared_numbering: bool = _switch(HABIT, "Shared numbering", "One cyclic number for all blocks")
    busy: bool = _switch(HABIT, "Modules are busy", "Now and then they answer ACW")
    long_status: bool = _switch(HABIT, "Miscopied code", "A counter's status has three bytes")
    backlash: bool = _switch(HABIT, "Backlash", "The declination gear has 30″ of play")
    short_pulses: bool = _switch(HABIT, "Short pulses", "The mount cuts guide pulses to 999 ms")
    no_unpark: bool = _switch(HABIT, "No unparking", "The mount stops in place of parking")
    slow_camera: bool = _switch(HABIT, "Slow camera", "Its stream takes 5 s to start")


def parse_switches(text: str) -> Switches:
    """Return the switches that a text such as `echo,backlash` turns on. Raises ValueError."""
    known = [switch.name for switch in fields(Switches)]
    names = text.lower().replace("-", "_").replace(",", " ").split()
    for name in names:
        if name not in known:
            nearest = difflib.get_close_matches(name[:40], known, n=1, cutoff=0)[0]
            raise ValueError(
                f"there is no habit {name[:40]!r}; did you mean {nearest}? "
                f"There are: {', '.join(known)}"
            )
    return Switches(**dict.fromkeys(names, True))
