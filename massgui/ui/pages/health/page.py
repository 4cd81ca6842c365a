"""Choosing the nights to examine, showing their health, and storing better values."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QProgressBar

from massgui.files.detector_history import PastTest
from massgui.files.plain.atomic import check_output, write_text
from massgui.models.instrument import Changes
from massgui.observing.commands import Apply
from massgui.observing.conditions import Level
from massgui.pipeline.health.night import NightHealth
from massgui.pipeline.health.quantities import QUANTITIES
from massgui.pipeline.health.remarks import changes_text, counted, season_remarks
from massgui.pipeline.health.season import health_table
from massgui.pipeline.health.storing import store_with_night
from massgui.pipeline.processes import in_another_process
from massgui.pipeline.reduction import Reduction
from massgui.sky.times import stamp
from massgui.ui.context import AppContext
from massgui.ui.pages.health.night_panel import NightPanel
from massgui.ui.pages.health.survey import Subject, Survey, survey
from massgui.ui.pages.health.tables import Paragraphs, TextTable
from massgui.ui.pages.health.trend import TrendPlot
from massgui.ui.pages.page import Page
from massgui.ui.pages.review.page import ReviewPage
from massgui.ui.widgets.file_chooser import choose_path
from massgui.ui.widgets.parts import (
    STRETCH,
    ElidedLabel,
    button,
    choice,
    column,
    container,
    label,
    row,
    split_column,
    split_row,
)
from massgui.ui.worker import Worker

_RECENT_NIGHTS = 30
_RECENT, _ALL, _REVIEWED = range(3)  # the places of the choices
_EXAMINE_AGAIN_S = 60.0  # tonight's record keeps growing


class HealthPage(Page):
    """The nights of the data folder or under review, with their constants and their trends."""

    title = "Health"
    manual = "health.md"

    def __init__(
        self,
        context: AppContext,
        review: ReviewPage,
        save_in_instrument: Callable[[Changes], object],
    ) -> None:
        super().__init__(context)
        self._review = review
        self._save_in_instrument = save_in_instrument
        self._examiner = Worker(self)
        self._storer = Worker(self)
        self._examined_at_s = self._share_done = 0.0
        self._asked: Subject | None = None
        self._reviewed: tuple[Path, ...] = ()
        self._done: list[tuple[Path, str]] = []  # what has been stored, and from which record
        self.survey = Survey()
        self._add_controls()
        self._lay_out()
        self.which.currentIndexChanged.connect(self.examine)
        self.quantity.currentIndexChanged.connect(self._show_trend)
        self.nights.itemSelectionChanged.connect(self._show_night)
        review.source.opened.connect(self._on_review_opened)
        self._show()

    @property
    def busy(self) -> bool:
        return self._examiner.busy or self._storer.busy

    @property
    def selected(self) -> NightHealth | None:
        """The night that is on screen. The table has the latest night on top."""
        lines = self.nights.selectionModel().selectedRows()
        return self.survey.season.nights[-1 - lines[0].row()] if lines else None

    def examine(self) -> None:
        """Look at the chosen nights again. While the page is hidden, that can wait."""
        if not self.isVisible():
            return
        self._examined_at_s = time.monotonic()
        self._share_done = 0.0
        self._asked = self._subject()
        job = partial(survey, self._asked, self.survey, self._note_progress)
        self._examiner.start(job, self._take_survey)
        self._offer_actions()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self._examiner.busy or self._asked != self._subject():
            self.examine()

    def tick(self) -> None:
        self.progress.setVisible(self.busy)
        self.progress.setValue(round(100 * self._share_done))
        if not self.busy and time.monotonic() - self._examined_at_s > _EXAMINE_AGAIN_S:
            self.examine()

    def stop_workers(self) -> None:
        self._examiner.close()
        self._storer.close()

    def _add_controls(self) -> None:
        subjects = (f"Last {_RECENT_NIGHTS} nights", "All nights", "Under review")
        self.which = choice([(text, None) for text in subjects], "Which nights to examine")
        self.quantity = choice([(x.title, None) for x in QUANTITIES], "Which quantity to plot")
        self.save_button = button("Save table…", "What massgui health prints", self._save_table)
        self.save_button.setAccessibleName("Save the health table")
        self.name = ElidedLabel()
        self.badge = label("EMULATED", "badge")
        self.progress = QProgressBar(textVisible=False)
        self.progress.setAccessibleName("Share of the nights that has been examined")
        self.progress.setFixedSize(110, 8)
        self.nights = TextTable("Nights", ["Night", "Hours", "Good rows", "Causes found"])
        self.night = NightPanel(self._store, self._use_from_now_on)
        self.remarks = Paragraphs("What was found over the nights, and what to do")
        self.trend = TrendPlot()
        self.tests = TextTable("Past detector tests", ["UTC", "Detector test and its result"])

    def _lay_out(self) -> None:
        trend = container(column(row(label("Plot:", "muted"), self.quantity, STRETCH), self.trend))
        nights = split_column("health-nights", (self.nights, 2), (self.night, 3))
        season = split_column("health-season", (self.remarks, 3), (trend, 5), (self.tests, 2))
        top = row(self.which, self.name, self.progress, self.badge, self.save_button)
        self.set_content(column(top, split_row("health", (nights, 9), (season, 11))))

    @property
    def _emulating(self) -> bool:
        return self.context.in_demo or self.context.engine.status.emulated

    def _subject(self) -> Subject:
        if self.which.currentIndex() == _REVIEWED:
            return Subject(self._review.reduction(), paths=self._review.source.paths)
        engine = self.context.engine
        return Subject(
            Reduction(engine.request.instrument),
            data_dir=engine.request.data_dir,
            emulated=self._emulating,
            max_nights=_RECENT_NIGHTS if self.which.currentIndex() == _RECENT else None,
        )

    def _on_review_opened(self) -> None:
        if self._review.source.paths != self._reviewed:
            self._reviewed = self._review.source.paths
            self.which.setCurrentIndex(_REVIEWED)
        self.examine()

    def _note_progress(self, share: float) -> None:
        self._share_done = share

    def _take_survey(self, future: Future[Survey]) -> None:
        selected = self.selected
        self.nights.clearSelection()
        self.survey = future.result()
        self._show()
        places = [(night.record, night.night) for night in reversed(self.survey.season.nights)]
        if selected and (selected.record, selected.night) in places:
            self.nights.selectRow(places.index((selected.record, selected.night)))
        elif places:
            self.nights.selectRow(0)

    def _show(self) -> None:
        season = self.survey.season
        tests = self.survey.tests
        self.name.setText(f"  {_description(self.survey)}")
        emulated = [night.emulated for night in season.nights] + [test.emulated for test in tests]
        self.badge.setVisible(any(emulated))
        self.save_button.setEnabled(bool(season.nights))
        self.nights.show_lines([_night_cells(night) for night in reversed(season.nights)])
        self.tests.show_lines([_test_cells(test) for test in reversed(tests)])
        self.remarks.show_paragraphs([*season_remarks(season, tests), *self.survey.warnings])
        self._show_trend()
        self._show_night()

    def _show_trend(self) -> None:
        quantity = QUANTITIES[self.quantity.currentIndex()]
        self.trend.show_trend(quantity, self.survey.season, self.survey.tests)

    def _show_night(self) -> None:
        night = self.selected
        done = [text for record, text in self._done if night and record == night.record]
        self.night.show_night(night, self._better_values(), done)
        self._offer_actions()

    def _better_values(self) -> Changes:
        return self.survey.season.better_values(self.selected) if self.selected else {}

    def _offer_actions(self) -> None:
        self.night.store_button.setEnabled(bool(self._better_values()) and not self._storer.busy)
        self.night.use_button.setEnabled(bool(self._values_for_the_future()))

    def _values_for_the_future(self) -> Changes:
        """Return the selected night's values, if it is the real unit's own latest night."""
        subject = self.survey.subject
        night = self.selected
        if not subject or not subject.data_dir or night is None:
            return {}
        if night.emulated or self._emulating:
            return {}
        if night is not self.survey.season.nights[-1]:
            return {}
        return self.survey.season.values_for_the_future(subject.reduction.instrument)

    def _use_from_now_on(self) -> None:
        if changes := self._values_for_the_future():
            self._save_in_instrument(changes)
            self.night.use_button.setEnabled(False)
            self.examine()

    def _store(self) -> None:
        night = self.selected
        changes = self._better_values()
        engine = self.context.engine
        if night is None or not changes:
            return
        with self.context.showing_errors():
            self.survey.season.check_storable(night)
            if _is_same_file(night.record, engine.status.record):  # the engine holds this night
                engine.send(Apply(engine.request.instrument.changed(changes)))
                self._on_stored(night, changes)
                return
            work = partial(store_with_night, night.record, changes, engine.request.instrument)
            self._storer.start(
                lambda _: in_another_process(work, abandoned=lambda: False),
                partial(self._take_stored, night, changes),
            )
            self._offer_actions()

    def _take_stored(self, night: NightHealth, changes: Changes, future: Future[Any]) -> None:
        self._offer_actions()
        with self.context.showing_errors():
            future.result()
            self._on_stored(night, changes)

    def _on_stored(self, night: NightHealth, changes: Changes) -> None:
        text = changes_text(changes, night.instrument)
        self._done.append((night.record, f"Stored with this night: {text}."))
        self.context.show_message(f"Stored with the night of {night.name}: {text}.", Level.INFO)
        self._show_night()
        self.examine()
        self.night.store_button.setEnabled(False)
        if any(night.record.is_relative_to(path) for path in self._review.source.paths):
            self._review.open(self._review.source.paths, self._review.source.following)

    def _save_table(self) -> None:
        season = self.survey.season
        with self.context.showing_errors():
            if path := choose_path(self, "save", "Save the table", "health.csv", "Tables (*.csv)"):
                check_output(path, [night.record for night in season.nights])
                write_text(path, health_table([season]))
                self.context.show_message(f"Saved {path}", Level.INFO)


def _is_same_file(record: Path, other: Path | None) -> bool:
    return other is not None and record.resolve() == other.resolve()


def _description(shown: Survey) -> str:
    subject = shown.subject
    nights = counted(len(shown.season.nights), "night")
    if subject is None:
        return "Examining the nights…"
    if subject.history:
        return f"{nights} in {subject.history.parent}"
    if not subject.paths:
        return "Nothing is open on the Review page."
    return f"{nights} in {', '.join(map(str, subject.paths))}"


def _night_cells(night: NightHealth) -> tuple[str, ...]:
    return (
        night.name,
        f"{night.hours:.1f}",
        f"{night.rows - night.flagged_rows} of {night.rows}",
        ", ".join(cause.name for cause in night.causes),
    )


def _test_cells(test: PastTest) -> tuple[str, ...]:
    minute = stamp(test.time_s)[:-3]
    return minute, " ".join([f"{test.name}. {test.verdict}.", *test.findings])
