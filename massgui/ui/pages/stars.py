"""Choosing a star, and finding it."""

from pathlib import Path

from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import QLineEdit

from massgui.files.star_list import read_star_list
from massgui.observing.commands import ChooseStar, UseStars
from massgui.observing.events import BaseTime, DimmSample, Event
from massgui.observing.status import Status
from massgui.sky.ranking import Candidate, better_star, rank_stars
from massgui.sky.stars import Star, bright_stars
from massgui.ui.context import AppContext
from massgui.ui.pages.page import Page
from massgui.ui.plots.sky_chart import SkyChart
from massgui.ui.widgets.file_chooser import choose_path
from massgui.ui.widgets.finder import Finder
from massgui.ui.widgets.parts import (
    STRETCH,
    button,
    column,
    container,
    label,
    named,
    row,
    split_column,
    split_row,
)
from massgui.ui.widgets.star_table import StarTable
from massgui.ui.widgets.telescope_panel import TelescopePanel

_REFRESH_S = 20.0


class StarsPage(Page):
    """The sky chart and the table of stars, with the live counts and the camera's image."""

    title = "Stars"
    manual = "window.md#the-stars-page"

    def __init__(self, context: AppContext, park: QAction) -> None:
        super().__init__(context)
        self.chart = SkyChart()
        self.table = StarTable()
        self.finder = Finder()
        self.proposal = label(scale=1.15, wrap=True)
        self.search = QLineEdit(placeholderText="Find a name or HR number (Ctrl+F)", maxLength=80)
        named(self.search, "Find a star").setFixedWidth(240)
        self.choose_button = button("Observe this star", "From now on", self._choose)
        self.best_button = button(
            "Take the best", "And let massgui propose the next", self._take_best
        )
        self.list_button = button("Load a list…", "Your own stars", self._load_list)
        self.built_in_button = button(
            "Built-in list", "massgui's own bright stars", lambda: self.use_list("")
        )
        buttons = row(
            self.choose_button, self.best_button, STRETCH, self.list_button, self.built_in_button
        )
        heading = row(self.proposal, self.search)
        heading.setStretch(0, 1)
        right = container(column(self.finder, heading, self.table, buttons))
        self.telescope = TelescopePanel(context, park)
        left = split_column("sky and camera", (self.chart, 1), (self.telescope, 1))
        self.set_content(column(split_row("star list", (left, 1), (right, 3))))
        self.table.itemSelectionChanged.connect(self._mark)
        self.table.chosen.connect(self._choose)
        self.search.textChanged.connect(self._list_stars)
        self.search.returnPressed.connect(self._go_to_first_match)
        self.chart.picked.connect(self.table.select)
        self._ranked: tuple[object, ...] = ()
        self._ranking: list[Candidate] = []
        self._ranked_at_s = 0.0

    def handle_event(self, event: Event) -> None:
        if isinstance(event, BaseTime):
            self.finder.show_flux(event.flux)
        elif isinstance(event, DimmSample):
            self.telescope.show_dimm_sample(event)
        elif isinstance(event, Status):
            self.telescope.show_status(event)
            if not event.tubes_live:
                self.finder.show_idle()
            if self.isVisible():
                self._rank()

    def showEvent(self, event: QShowEvent) -> None:
        self._rank()

    def begin_search(self) -> None:
        self.search.setFocus()
        self.search.selectAll()

    def _rank(self) -> None:
        request = self.context.engine.request
        status = self.context.engine.status
        current = status.star or request.star
        instrument = request.instrument
        ranked = (
            status.time_s // _REFRESH_S,
            current,
            status.star,
            request.star,
            id(request.stars),
            id(instrument),
        )
        if ranked == self._ranked:
            return
        stars = dict.fromkeys(filter(None, [*request.stars, current]))
        self._ranked = ranked
        site = instrument.site
        self._ranking = rank_stars(stars, site, instrument.horizon_deg, status.time_s)
        self.chart.show_sky(self._ranking, instrument.horizon_deg, *site.moon(status.time_s))
        self._ranked_at_s = status.time_s
        self._list_stars()
        self.built_in_button.setEnabled(request.stars is not bright_stars())

    def _list_stars(self) -> None:
        """List the stars that are up or, during a search, all that match."""
        if not self._ranking:
            return
        request = self.context.engine.request
        current = self.context.engine.status.star
        if query := _squeezed(self.search.text()):
            listed = [x for x in self._ranking if _matches(x.star, query)]
        else:
            listed = [x for x in self._ranking if x.direction.altitude_deg > 0]
        best = self._ranking[0]
        remarks = {best.star: best.obstacle or "best"}
        if current:
            remarks[current] = "observed"
        self.table.show_stars(listed, remarks, request.instrument.site, self._ranked_at_s)
        if query and not listed:
            self.proposal.setText("No star of this list has that name or number.")
        else:
            self.proposal.setText(self._proposal(current, request.star))
        self._mark()

    def _go_to_first_match(self) -> None:
        if self.table.stars:
            self.table.select(self.table.stars[0])
            self.table.setFocus()

    def _proposal(self, current: Star | None, chosen: Star | None) -> str:
        best = self._ranking[0]
        if chosen and chosen != current:
            return f"{chosen.name} is chosen, and will be observed next."
        if best.obstacle:
            return "No star of this list is fit to observe now."
        if not current or current not in (x.star for x in self._ranking):
            return f"The best star is {best.star.name}, at airmass {best.airmass:.2f}."
        if better_star(current, self._ranking):
            return f"Time to change: {best.star.name}, at airmass {best.airmass:.2f}, is better."
        return f"Stay on {current.name}."

    def _mark(self) -> None:
        self.chart.mark(self.context.engine.status.star, self.table.selected)
        self.choose_button.setEnabled(self.table.selected is not None)

    def _choose(self) -> None:
        if star := self.table.selected:
            self.context.engine.send(ChooseStar(star))
            self._rank()

    def _take_best(self) -> None:
        self.context.engine.send(ChooseStar(self._ranking[0].star, keep=False))
        self._rank()

    def use_list(self, name: str) -> None:
        """Use the stars of this file or, if the name is empty, the built-in ones."""
        with self.context.showing_errors():
            stars = (
                read_star_list(Path(name), self.context.show_message) if name else bright_stars()
            )
            self.context.engine.send(UseStars(stars))
            self.context.settings.star_list = name
            self.context.remember_settings()
        self._rank()

    def _load_list(self) -> None:
        if path := choose_path(self, "open", "Star list", self.context.settings.star_list):
            self.use_list(str(path))


def _squeezed(text: str) -> str:
    return "".join(text.casefold().split())


def _matches(star: Star, query: str) -> bool:
    """Return whether a query, in lower case and without spaces, is in the name or is the number."""
    return query in _squeezed(star.name) or (
        star.hr > 0 and query in (f"{star.hr}", f"hr{star.hr}")
    )
