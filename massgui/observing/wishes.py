"""What the observer wants."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from massgui.files.instrument.model import Instrument
from massgui.sky.catalogue import bright_stars
from massgui.sky.stars import Star


@dataclass
class Wishes:
    """Set from any thread, and heeded by the engine when it is safe to."""

    instrument: Instrument
    data_dir: Path
    stars: Sequence[Star] = bright_stars()
    star: Star | None = None  # None leaves the choice to massgui
    keep_star: bool = True  # when a better one rises
    background: bool = False  # take one now
    finish: bool = False  # stop after this accumulation
    dome_closed: bool = False
    by_hand: bool = False  # treat the emulator's telescope as one that massgui cannot move
    raw_counts: bool = False
