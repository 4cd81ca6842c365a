"""The time until the next star, background and meridian flip."""

import math
from concurrent.futures import Future

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QTabWidget

from massgui.observing.commands import Observe
from massgui.observing.safety import FLIP_HOUR_ANGLE_DEG, hour_angle_deg
from massgui.observing.status import MountState, ObservingRequest, Status
from massgui.sky.ranking import SIDEREAL_HOUR_S, next_change_s, rank_stars
from massgui.sky.stars import Star
from massgui.ui.widgets.parts import ElidedLabel
from massgui.ui.worker import Worker

_FORECAST_AGAIN_S = 1800.0


def countdown_text(seconds: float) -> str:
    """Return the time until something in words, such as `in 12 min`, `in 1 h 05` or `now`."""
    if seconds <= 0:
        return "now"
    minutes = math.ceil(seconds / 60)
    if minutes < 60:
        return f"in {minutes} min"
    if minutes < 48 * 60:
        return f"in {minutes // 60} h {minutes % 60:02d}"
    return f"in {minutes // (24 * 60)} days"


class Countdowns(ElidedLabel):
    """A line that takes the room beside the tabs. It is empty unless massgui is observing."""

    def __init__(self, tabs: QTabWidget) -> None:
        super().__init__()
        self.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._tabs = tabs
        self.worker = Worker(self)
        self._forecast_for: tuple[object, ...] = ()
        self._change_s = math.nan

    def sizeHint(self) -> QSize:
        tab_bar = self._tabs.tabBar().sizeHint()
        return QSize(max(self._tabs.width() - tab_bar.width() - 8, 0), tab_bar.height())

    def minimumSizeHint(self) -> QSize:
        return QSize(0, 0)

    def show_status(self, status: Status, request: ObservingRequest) -> None:
        star = status.star
        now_s = status.time_s
        if not (star and isinstance(status.task, Observe)):
            self.setText("")
            return
        _, dawn_s = request.instrument.site.next_dark_hours(now_s)
        times_s = {
            "next star": self._next_star_s(star, request, now_s, dawn_s),
            "background": status.background_due_s,
            "meridian flip": _flip_s(star, status, request),
        }
        parts = [f"{x} {countdown_text(t - now_s)}" for x, t in times_s.items() if t < dawn_s]
        self.setText(f"{' · '.join(parts).capitalize()}  " if parts else "")

    def _next_star_s(
        self, star: Star, request: ObservingRequest, now_s: float, dawn_s: float
    ) -> float:
        """Return when the star is to be changed. It is NaN while that is being worked out."""
        site = request.instrument.site
        horizon_deg = request.instrument.horizon_deg
        if request.star not in (None, star):
            return now_s
        if request.star and request.keep_star:
            return now_s + rank_stars([star], site, horizon_deg, now_s)[0].time_left_s
        question = (star, id(request.stars), site, horizon_deg, now_s // _FORECAST_AGAIN_S)
        if question != self._forecast_for:
            if question[:-1] != self._forecast_for[:-1]:
                self._change_s = math.nan
            self._forecast_for = question
            self.worker.start(
                lambda _: next_change_s(star, request.stars, site, horizon_deg, now_s, dawn_s),
                self._take_forecast,
            )
        return self._change_s

    def _take_forecast(self, forecast: Future[float]) -> None:
        self._change_s = forecast.result()


def _flip_s(star: Star, status: Status, request: ObservingRequest) -> float:
    """Return when massgui will turn a German mount over, or NaN if it will not."""
    on_the_star = status.mount in (MountState.TRACKING, MountState.GUIDING)
    if request.by_hand or not (status.pier_west and on_the_star):
        return math.nan
    site = request.instrument.site
    now_s = status.time_s
    hour_deg = hour_angle_deg(site, star.of_date(site, now_s)[0], now_s)
    return now_s + (FLIP_HOUR_ANGLE_DEG - hour_deg) / 15 * SIDEREAL_HOUR_S
