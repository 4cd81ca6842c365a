"""The troubles that can hold, each with its level and its remedy.

A condition is raised when its cause appears, and cleared when the cause has gone. The banner, the
robot and latest.json show those that hold now; the log is their history.
"""

from dataclasses import dataclass
from enum import Enum, IntEnum, unique


class Level(IntEnum):
    """How serious a condition or a line of the log is."""

    INFO = 0
    NOTE = 1  # the observer's own
    WARNING = 2
    ERROR = 3


@unique  # two members with the same level and words would silently become one
class Trouble(Enum):
    """The kinds of condition, with the most serious first.

    Each has a level, a remedy, and the words that the log gets when it has ended.
    """

    VOLTAGE_UNKNOWN = (
        Level.ERROR,
        "Switch the unit off by hand, unless the link comes back at once.",
        "",
    )
    TOO_MUCH_LIGHT = (
        Level.ERROR,
        "Remove the light.",
        "The wait after too much light is over.",
    )
    VOLTAGE_DROPPED = (
        Level.ERROR,
        "Check the unit's power supply.",
        "The wait after the voltage dropped is over.",
    )
    LINK_LOST = (Level.ERROR, "massgui keeps trying to reconnect.", "The link is back.")
    UNIT_FAULT = (Level.ERROR, "massgui keeps trying.", "The unit works again.")
    RECORD_NOT_WRITTEN = (
        Level.ERROR,
        "Observing goes on, with the record held in memory until the disk takes it.",
        "The disk takes the record again, and what was held is on it.",
    )
    SECONDS_LOST = (
        Level.ERROR,
        "Mend the disk now.",
        "Seconds are being kept again.",
    )
    RESTORATION_STOPPED = (
        Level.ERROR,
        "The record is safe, and can be reduced later.",
        "Restoration goes on.",
    )
    COMMAND_FAILED = (Level.ERROR, "", "")
    MOUNT_LOST = (
        Level.ERROR,
        "Until it is back, move it by hand and watch its limits.",
        "The mount is back.",
    )

    MOUNT_AT_LIMIT = (Level.WARNING, "The next slew starts it again.", "")
    CAMERA_LOST = (Level.WARNING, "The MASS goes on without the DIMM.", "The camera is back.")
    NO_STAR_HIGH_ENOUGH = (
        Level.WARNING,
        "massgui waits with the voltage off. Check the site and the star list.",
        "",
    )
    STAR_NOT_ACQUIRED = (Level.WARNING, "massgui keeps trying.", "")
    MIRROR_IN_BEAM = (Level.WARNING, "Take it out.", "The viewer mirror is out.")
    STAR_LOST = (Level.WARNING, "Observing goes on when it returns.", "The star is back.")
    UNEXPECTED_FLUX = (Level.WARNING, "Look at the sky and the telescope.", "")
    BLOCKS_LOST = (
        Level.WARNING,
        "If this lasts, check the cable and run the link test.",
        "",
    )
    NO_GUARDIAN = (Level.WARNING, "Connect again to start a new one.", "")
    SETTINGS_NOT_WRITTEN = (
        Level.WARNING,
        "They are in use, and will be stored when the disk takes them.",
        "The night's settings are stored.",
    )
    COUNTS_NOT_WRITTEN = (
        Level.WARNING,
        "Up to 3600 base times of raw counts are held in memory.",
        "The disk takes the raw counts again.",
    )
    TABLE_NOT_WRITTEN = (
        Level.WARNING,
        "The table will be written again; the record is safe.",
        "The result table is up to date again.",
    )
    LOG_NOT_WRITTEN = (
        Level.WARNING,
        "Its lines are held in memory.",
        "The disk takes the log again.",
    )
    LATEST_NOT_WRITTEN = (
        Level.WARNING,
        "A weather page may show old figures.",
        "latest.json is up to date again.",
    )

    def __init__(self, level: Level, remedy: str, all_clear: str) -> None:
        self.level = level
        self.remedy = remedy
        self.all_clear = all_clear

    @property
    def key(self) -> str:
        """The name in latest.json, in an alarm and in the manual."""
        return self.name.lower()


# Only a running procedure can tell whether these hold.
SEEN_BY_PROCEDURES = (
    Trouble.UNIT_FAULT,
    Trouble.NO_STAR_HIGH_ENOUGH,
    Trouble.STAR_NOT_ACQUIRED,
    Trouble.MIRROR_IN_BEAM,
    Trouble.STAR_LOST,
    Trouble.UNEXPECTED_FLUX,
)


@dataclass(frozen=True)
class Condition:
    """A trouble that holds now."""

    trouble: Trouble
    cause: str  # one sentence, without its full stop
    since_s: float

    @property
    def level(self) -> Level:
        return self.trouble.level

    @property
    def text(self) -> str:
        """The cause and the remedy, as the observer reads them."""
        if not self.trouble.remedy:
            return self.cause
        stop = "" if self.cause.endswith((".", "?")) else "."
        return f"{self.cause}{stop} {self.trouble.remedy}"
