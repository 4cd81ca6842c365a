"""What the diagnosis says of an accumulation."""

from dataclasses import dataclass
from typing import NamedTuple


class Shifts(NamedTuple):
    """How far results have moved. The first three are changes of logarithms."""

    intensity: float = 0.0
    theta0: float = 0.0
    tau0: float = 0.0
    octaves: float = 0.0  # the mean distance in height


class BetterConstant(NamedTuple):
    """A detector constant that fits the data better than the one in use."""

    setting: str  # "non_poisson", "dead_time_ns" or "scatter", as the instrument file names them
    channel: str  # "A" to "D"
    value: float
    error: float


@dataclass(frozen=True)
class Finding:
    """One cause that was found in an accumulation.

    Attributes
    ----------
    cause : str
        Its name among the flags or the notes, such as `crosstalk`.
    channels : tuple of str
        The channels that it concerns. It is empty if it concerns them all.
    size : float
        How large it is, in the unit that `words` gives; a percentage is a share here.
    spoils : bool
        Whether the results are too wrong to use. The cause is then a flag, and otherwise a note.
    words : str
        Full sentences that say which channel, by how much, and what to do.
    better : BetterConstant or None
        The constant that would remove the cause, if there is one. It is never applied unasked.
    """

    cause: str
    channels: tuple[str, ...]
    size: float
    spoils: bool
    words: str
    better: BetterConstant | None = None
