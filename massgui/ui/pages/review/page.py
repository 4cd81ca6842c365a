"""Opening a night, stepping to the next, and restoring it again."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QPlainTextEdit, QProgressBar

from massgui.errors import one_line
from massgui.files.instrument.typed import GRIDS_KM
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.summaries.nights import split_into_nights, title_of
from massgui.ui.context import AppContext
from massgui.ui.pages.page import Page
from massgui.ui.pages.review.night_list import NightList
from massgui.ui.pages.review.source import Source
from massgui.ui.pages.review.writer_panel import WriterPanel
from massgui.ui.theme import set_role
from massgui.ui.widgets.file_chooser import Purpose, choose_path
from massgui.ui.widgets.night_view import NightView
from massgui.ui.widgets.parts import ElidedLabel, button, choice, column, label, named, row
from restoration.methods import METHODS

_MAX_RECENT = 10
_OWN_GRID = "instrument"


class ReviewPage(Page):
    """A night that has been opened or is followed, on the plots of the Observing page."""

    title = "Review"
    manual = "reviewing.md"
    wanted = Signal()  # something has been asked for, so the page should come forward

    def __init__(self, context: AppContext) -> None:
        super().__init__(context)
        self.options = Reduction(context.engine.request.instrument)  # the command line's
        self.source = Source(self, context)
        self.open_button = button("Open…", "Moments, counts or finished profiles", self.ask)
        self.folder_button = button("Folder…", "A night, or a folder of nights", self.ask_folder)
        self.earlier = button("◀", "The night before (Ctrl+Left)", lambda: self.step(-1))
        self.later = button("▶", "The night after (Ctrl+Right)", lambda: self.step(1))
        self.date = label(scale=1.2)
        self.name = ElidedLabel()
        self.badge = label("EMULATED", "badge")
        set_role(self.name, "muted")
        self.progress = QProgressBar(textVisible=False)
        self.progress.setFixedSize(110, 8)
        self.follow = named(QCheckBox("Follow"), "Follow")
        self.follow.setToolTip("Watch the file grow, and go on to the next night's")
        methods = [("method", None), *((name.upper(), name) for name in METHODS)]
        grids = [("grid", None), *((f"{name} layers", name) for name in GRIDS_KM)]
        self.method = choice(methods, "Restore again with this method")
        self.grid = choice([*grids, ("Instrument page's", _OWN_GRID)], "Restore again on this grid")
        self.night_list = NightList()
        self.writer = WriterPanel()
        self.view = NightView("review", beside=self.night_list)
        self.view.stack.choices["guiding"].setVisible(False)  # no file holds it
        self.notes = named(QPlainTextEdit(readOnly=True), "What was damaged or assumed")
        self.notes.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 14)
        files = (
            self.open_button,
            self.folder_button,
            self.earlier,
            self.later,
            self.date,
            self.name,
        )
        again = (label("Restore with:", "muted"), self.method, self.grid, self.follow)
        layout = column(
            row(*files, self.progress, self.badge, *again), self.writer, self.view, self.notes
        )
        layout.setStretchFactor(self.view, 1)
        self.set_content(layout)
        self._viewed: tuple[Path, ...] = ()
        for changed in (self.method.activated, self.grid.activated, self.follow.clicked):
            changed.connect(self._open_again)
        self.night_list.picked.connect(self._on_pick)
        self.writer.troubles_read.connect(self.view.stack.show_troubles)
        self.view.remarks.refined_wanted.connect(self._restore_refined)
        self.source.opened.connect(self._remember)
        self.source.changed.connect(self._show)
        self._show()

    def open(self, paths: Sequence[Path], follow: bool = False) -> None:
        self.wanted.emit()
        paths = [path.absolute() for path in paths]
        with self.context.showing_errors():
            if follow:
                self.source.follow(paths, self.reduction())
            else:
                self.source.read(paths, self.reduction())
        self.follow.setChecked(follow and self.source.following)
        self.tick()

    def ask(self, purpose: Purpose = "open") -> None:
        recent = self.context.settings.recent
        start = Path(recent[0]).parent if recent else self.context.engine.request.data_dir
        if path := choose_path(self, purpose, "Open a night", str(start)):
            self.open([path])

    def ask_folder(self) -> None:
        self.ask("folder")

    def step(self, direction: int) -> None:
        """Go to the night before if `direction` is -1, and to the night after if it is 1."""
        before, after = self.source.neighbours
        if not self.night_list.isHidden():
            self.night_list.step(direction)
        elif path := before if direction < 0 else after:
            self.open([path])

    def tick(self) -> None:
        self.source.tick()
        self.progress.setVisible(self.source.busy)
        self.progress.setMaximum(100 if self.source.progress else 0)  # 0 makes it sweep
        self.progress.setValue(round(100 * self.source.progress))
        self.writer.tick()
        self.view.show_time(self._present_s())

    def stop_workers(self) -> None:
        self.source.close()
        self.writer.stop()

    def reduction(self) -> Reduction:
        """Return the settings that restore the night, with the method and grid chosen here."""
        instrument = self.context.engine.request.instrument
        changes: dict[str, Any] = {}
        if method := self.method.currentData():
            changes |= {"method": method, "max_r2": 0}
        if grid := self.grid.currentData():
            changes["grid_km"] = instrument.grid_km if grid == _OWN_GRID else GRIDS_KM[grid]
        return replace(self.options, instrument=instrument).with_overrides(changes)

    def _present_s(self) -> float:
        """Return the time against which a followed night's rows age, or NaN if there is none."""
        if not self.source.following:
            return math.nan
        if self.badge.isHidden():
            return time.time()
        status = self.writer.status  # an emulator has its own clock
        return status.present_s if status else math.nan

    def _open_again(self) -> None:
        self.open(self.source.paths, self.follow.isChecked())

    def _restore_refined(self) -> None:
        self.method.setCurrentIndex(self.method.findData("refined"))
        self._open_again()

    def _remember(self) -> None:
        paths = self.source.paths
        settings = self.context.settings
        if len(paths) != 1:
            return
        name = str(paths[0])
        if settings.recent[:1] != [name]:
            settings.recent = [name, *(x for x in settings.recent if x != name)][:_MAX_RECENT]
            self.context.remember_settings()

    def _show(self) -> None:
        source = self.source
        loaded = self.source.loaded
        same_files = source.paths == self._viewed  # restored again, a night keeps its zoom
        self._viewed = source.paths
        self.night_list.show_nights(split_into_nights(loaded.results.rows), keep_pick=same_files)
        self.writer.watch(loaded.paths, source.following)
        self.view.stack.require(["flux"] if source.following else [])
        self.notes.setPlainText("\n".join(map(one_line, loaded.warnings)))
        self.notes.setVisible(bool(loaded.warnings))
        self.follow.setChecked(source.following)
        self.follow.setEnabled(bool(source.paths))
        for control in (self.method, self.grid):
            control.setEnabled(loaded.restorable)
        self._show_picked_nights()
        if not same_files:
            self.view.release()

    def _on_pick(self) -> None:
        self._show_picked_nights()
        self.view.release()

    def _show_picked_nights(self) -> None:
        loaded = self.source.loaded
        nights = self.night_list.picked_nights
        results = loaded.results
        if len(nights) < len(self.night_list.nights):
            results = replace(results, rows=nights[0].rows)
        self.badge.setVisible(any(x.emulated for x in results.rows))
        self.view.show_time(self._present_s())
        self.view.show_results(results)
        self.date.setText(title_of(nights))
        about = filter(None, [self.subject, loaded.kind, results.recipe_name])
        if paths := self.source.paths:
            self.name.setText(" · ".join(about), short_text=one_line(paths[-1].name))
        else:
            self.name.setText("Open a night, or drop it on this window.")
        self.earlier.setEnabled(bool(self.source.neighbours[0]) or self.night_list.can_step(-1))
        self.later.setEnabled(bool(self.source.neighbours[1]) or self.night_list.can_step(1))

    @property
    def subject(self) -> str:
        """What is open, in words."""
        paths = self.source.paths
        if len(paths) > 1:
            return f"{len(paths)} files"
        return one_line(str(paths[0])) if paths else ""
