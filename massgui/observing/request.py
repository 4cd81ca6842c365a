"""What the observer has asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from massgui.models.instrument import Instrument
from massgui.sky.catalogue import bright_stars
from massgui.sky.stars import Star


@dataclass(frozen=True)
class ObservingRequest:
    """The settings that commands change. The event bus holds the one that is in force."""

    instrument: Instrument
    data_dir: Path
    stars: Sequence[Star] = bright_stars()
    star: Star | None = None  # None leaves the choice to massgui
    keep_star: bool = True  # even when a better one rises
    dome_closed: bool = False
    by_hand: bool = False  # the observer moves the telescope, though massgui could
    raw_counts: bool = False
