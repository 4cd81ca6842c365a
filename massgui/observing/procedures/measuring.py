"""One accumulation on the star."""

from collections.abc import Callable

from massgui.files.stm.records import Mode
from massgui.observing.procedures.acquisition import MIRROR_PROMPT, STEADY_SERIES
from massgui.observing.station import Station

_LOST_PROMPT = "The star is lost: cloud, or tracking? Observing goes on when it returns."


def measure(
    station: Station,
    series: int,
    mode: Mode = Mode.NORMAL,
    prompt: str = "",
    enough: Callable[[bool], bool] = lambda gone: False,
) -> None:
    """Record so many base times. After each, `enough` is told whether the star has gone."""
    station.begin("Measuring" if mode is Mode.NORMAL else "Measuring the flux", prompt)
    station.point(at_star=True)
    station.journal.begin(station.now, mode, station.status.star)
    doubtful, warning = 0, ""
    for done in range(series):
        if second := station.count((done + 1) / series):
            warning = second.sighting.warning
            doubtful = doubtful + 1 if warning or not second.sighting.in_view else 0
        mirror = station.status.mirror
        gone = station.now - station.star_seen_s >= STEADY_SERIES * station.base_time_s
        trouble = (warning or _LOST_PROMPT * gone) if doubtful >= STEADY_SERIES else ""
        station.board.update(prompt=MIRROR_PROMPT if mirror else trouble or prompt)
        if enough(gone and done >= STEADY_SERIES - 1 and not mirror):
            return
