"""The page that is open all night."""

import math
from collections import deque
from pathlib import Path
from typing import Any

from massgui.files.instrument.typed import GRIDS_KM
from massgui.observing.bus import Mailbox
from massgui.observing.conditions import Level
from massgui.observing.events import BaseTime, DimmSample, Event, Notice
from massgui.observing.status import Status
from massgui.pipeline.live.restorer import RestoredNight, Restorer
from massgui.pipeline.reduction import Reduction
from massgui.ui.context import AppContext
from massgui.ui.pages.page import Page
from massgui.ui.plots.night.counts import CountsPlot
from massgui.ui.plots.night.marks import Mark, MarkKind
from massgui.ui.widgets.night_view import NightView
from massgui.ui.widgets.parts import choice, column, label
from restoration.methods import METHODS

_STALE_BASE_TIMES = 3
_MAX_TROUBLES = 500


class ObservingPage(Page):
    """Tonight's rows and the live counts, with another method or grid laid over them if wanted."""

    title = "Observing"

    def __init__(self, context: AppContext) -> None:
        super().__init__(context)
        self.counts = CountsPlot()
        methods = [("method", None), *((name.upper(), name) for name in METHODS)]
        grids = [("grid", None), *((f"{name} layers", name) for name in GRIDS_KM)]
        self.other_method = choice(methods, "Lay another method's result over this one")
        self.other_grid = choice(grids, "Lay another grid's result over this one")
        controls = (label("Compare:", "muted"), self.other_method, self.other_grid)
        self.view = NightView("observing", below=self.counts, controls=controls)
        self.set_content(column(self.view))
        self._comparer: Restorer | None = None
        self._compared: tuple[Path | None, Reduction | None] = (None, None)
        self._comparisons = Mailbox()
        self._counted_s = 0.0
        self._troubles: deque[Mark] = deque(maxlen=_MAX_TROUBLES)
        self._has_new_troubles = False
        self.other_method.currentIndexChanged.connect(self._compare)
        self.other_grid.currentIndexChanged.connect(self._compare)
        self.view.remarks.refined_wanted.connect(
            lambda: self.other_method.setCurrentIndex(self.other_method.findData("refined"))
        )
        instrument = context.engine.request.instrument
        self.view.show_results(RestoredNight((), instrument.grid_km))

    def handle_event(self, event: Event) -> None:
        match event:
            case RestoredNight():
                self.view.show_results(event)
                self._compare()
            case BaseTime():
                self._counted_s = event.time_s
                self.counts.show_base_time(event, self.context.engine.status.background)
            case DimmSample() if event.offset_px is not None:
                scale_arcsec = self.context.engine.request.instrument.dimm_scale_arcsec
                error_arcsec = math.hypot(*event.offset_px) * scale_arcsec
                self.view.stack.guiding.add(event.time_s, error_arcsec)
            case Notice() if event.level >= Level.WARNING:
                self._troubles.append(Mark(event.time_s, MarkKind.TROUBLE, event.text))
                self._has_new_troubles = True
            case Status():
                self.view.show_time(event.time_s)
                base_time_s = self.context.engine.request.instrument.base_time_s
                silent = event.time_s - self._counted_s > _STALE_BASE_TIMES * base_time_s
                if silent or not event.tubes_live:
                    self.counts.show_stale()

    def tick(self) -> None:
        if self._has_new_troubles:
            self._has_new_troubles = False
            self.view.stack.show_troubles(tuple(self._troubles))
        for others in self._comparisons.drain():
            if isinstance(others, RestoredNight):
                self.view.show_comparison(others)

    def stop_workers(self) -> None:
        if self._comparer:
            self._comparer.close(abandon=True)
        self._comparer = None

    def _compare(self) -> None:
        """Have a second restorer read the same record, with the method and grid to compare."""
        engine = self.context.engine
        method = self.other_method.currentData()
        grid = self.other_grid.currentData()
        record = engine.status.record
        reduction = None
        if record and (method or grid):
            changes: dict[str, Any] = {}
            if method:
                changes.update(method=method, max_r2=0)
            if grid:
                changes["grid_km"] = GRIDS_KM[grid]
            with self.context.showing_errors():
                reduction = Reduction(engine.request.instrument, changes).for_record(record)
        if (record, reduction) == self._compared:
            return
        self.stop_workers()
        self._compared = (record, reduction)
        self._comparisons.put(RestoredNight())
        if reduction:
            self._comparer = Restorer(
                engine.read_record, str(record), reduction, self._comparisons.put, lambda _: None
            )
