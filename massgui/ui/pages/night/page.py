"""Choosing what the statistics are of, and saving them."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from massgui.files.ao_profile import ao_profile_text
from massgui.files.plain.atomic import check_output, write_bytes
from massgui.files.results import header_text, rows_text
from massgui.observing.conditions import Level
from massgui.observing.events import Event
from massgui.pipeline.live.restorer import RestoredNight
from massgui.pipeline.summaries.nights import split_into_nights, title_of
from massgui.pipeline.summaries.overview import Overview
from massgui.pipeline.summaries.statistics import quartiles_text
from massgui.ui.context import AppContext
from massgui.ui.pages.night.pdf_report import pdf_report
from massgui.ui.pages.night.view import OverviewView
from massgui.ui.pages.page import Page
from massgui.ui.pages.review.page import ReviewPage
from massgui.ui.widgets.file_chooser import choose_path
from massgui.ui.widgets.parts import ElidedLabel, button, choice, column, label, row
from massgui.ui.worker import Worker

_KINDS = {".csv": "Tables (*.csv)", ".pdf": "Documents (*.pdf)"}


class NightPage(Page):
    """The statistics of tonight or of what is under review, and the buttons that save them."""

    title = "Night"
    manual = "reviewing.md#statistics"

    def __init__(self, context: AppContext, review: ReviewPage) -> None:
        super().__init__(context)
        self._review = review
        self._tonight = RestoredNight()
        self._asked: RestoredNight | None = None  # what the worker was last given
        self._worker = Worker(self)
        self.overview = Overview.of(RestoredNight())
        self._subject = ""
        self._notes: tuple[str, ...] = ()
        self.which = choice([("Tonight", False), ("Under review", True)], "What to summarise")
        self.name = ElidedLabel()
        self.badge = label("EMULATED", "badge")
        self.view = OverviewView()
        exports = {
            "Report…": ("The night as a PDF", "report.pdf", self._report),
            "Quartiles…": ("What massgui stats prints", "quartiles.csv", self._quartiles),
            "Results…": ("The result table", "results.csv", self._results),
            "AO profile…": (
                "The median profile, for AO models",
                "ao-profile.csv",
                self._ao_profile,
            ),
        }
        self.exports = {
            text: button(text, tip, partial(self._export, tip, name, content))
            for text, (tip, name, content) in exports.items()
        }
        saving = (label("Save:", "muted"), *self.exports.values())
        layout = column(row(self.which, self.name, self.badge, *saving), self.view)
        layout.setStretchFactor(self.view, 1)
        self.set_content(layout)
        review.source.opened.connect(lambda: self.which.setCurrentIndex(1))
        self._show()

    def handle_event(self, event: Event) -> None:
        if isinstance(event, RestoredNight):
            self._tonight = event

    def tick(self) -> None:
        reviewed = self.which.currentData()
        loaded = self._review.source.loaded
        results = self._review.view.results if reviewed else self._tonight
        if not self.isVisible() or results is self._asked or self._worker.busy:
            return
        subject = self._review.subject if reviewed else str(self.context.engine.status.record or "")

        def deliver(future: Future[Overview]) -> None:
            self.overview = future.result()
            self._subject = subject
            self._notes = loaded.warnings if reviewed else ()
            self._show()

        self._asked = results
        self._worker.start(lambda _: Overview.of(results), deliver)

    def stop_workers(self) -> None:
        self._worker.close()

    def _show(self) -> None:
        results = self.overview.results
        title = title_of(split_into_nights(results.rows))
        about = " · ".join(filter(None, [title, self._subject, results.recipe_name]))
        if results.rows:
            self.name.setText(
                f"  {about}", short_text=f"  {title} · {results.recipe_name}".rstrip(" ·")
            )
        else:
            self.name.setText("  There are no results yet.")
        self.badge.setVisible(any(x.emulated for x in results.rows))
        self.view.show_overview(self.overview)
        for export in self.exports.values():
            export.setEnabled(bool(results.rows))

    def _export(self, title: str, name: str, content: Callable[[], bytes]) -> None:
        """Ask where to save the content, and suggest this name after the night's date."""
        dates = [str(night.date) for night in split_into_nights(self.overview.results.rows)]
        suggestion = "_".join(dict.fromkeys([*dates[:1], *dates[-1:], name]))
        with self.context.showing_errors():
            data = content()
            if path := choose_path(self, "save", title, suggestion, _KINDS[Path(name).suffix]):
                check_output(path, self._review.source.loaded.paths)
                write_bytes(path, data)
                self.context.show_message(f"Saved {path}", Level.INFO)

    def _report(self) -> bytes:
        return pdf_report(self.overview, self._subject, self._notes)

    def _quartiles(self) -> bytes:
        return quartiles_text(self.overview.results.rows).encode()

    def _results(self) -> bytes:
        results = self.overview.results
        return (header_text(results.heights_km) + rows_text(results.rows)).encode()

    def _ao_profile(self) -> bytes:
        profile = self.overview.profile
        return ao_profile_text(profile.heights_km, profile.typical).encode()
