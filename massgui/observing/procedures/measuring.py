"""One accumulation on the star."""

from collections.abc import Callable

from massgui.files.stm.records import Mode
from massgui.observing.procedures.acquisition import MIRROR_PROMPT
from massgui.observing.station import Station


def measure(
    station: Station,
    series: int,
    mode: Mode = Mode.NORMAL,
    prompt: str = "",
    enough: Callable[[bool], bool] = lambda gone: False,
) -> None:
    """Record so many base times. After each, `enough` is told whether the star has gone."""
    activity = "Measuring" if mode is Mode.NORMAL else "Measuring the flux"
    station.begin(activity, station.status.prompt * (activity == station.status.activity))
    station.point(at_star=True)
    station.journal.begin(station.now, mode, station.status.star)
    for done in range(series):
        station.count((done + 1) / series)
        if mirror := station.status.mirror:
            station.watch.forget()
        station.board.update(prompt=MIRROR_PROMPT if mirror else station.watch.trouble or prompt)
        if enough(station.watch.steadily(in_view=False)):
            return
