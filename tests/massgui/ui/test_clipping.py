"""No text is cut off on any page, when every page is as full as it gets."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication, QLineEdit

from massgui.files.detector_history import PastTest, append_test
from massgui.files.night import NightFolder
from massgui.models.keys import KEYS
from massgui.observing.conditions import Condition, Trouble
from massgui.observing.events import BaseTime, Chart, DetectorOutcome
from massgui.observing.status import MountState, Voltage
from massgui.ui.pages.health.tables import TextTable
from massgui.ui.plots.night.series import QUANTITIES
from restoration.diagnosis.causes import Crosstalk
from tests.massgui.support.commands import long_night
from tests.massgui.support.rig import quick_instrument
from tests.massgui.support.rows import CROSSTALK, made_up_night
from tests.massgui.ui.clipping import clipped_texts

SIZES = [(1366, 768), (1920, 1080)]
LONGEST_FINDING = replace(CROSSTALK, words=Crosstalk(0, 1).words(0.098, None))
CHART = Chart("Threshold (mV)", "Counts per second", np.arange(5.0), np.ones((5, 4)), marker_x=2.0)
FAILED_TEST = {
    "name": "Non-Poisson factor and dead time",
    "faults": (
        "an unlikely non-Poisson factor in A, B, C, D",
        "an unlikely dead time (is the light steady?) in A, B, C, D",
    ),
    "findings": (
        "Non-Poisson factor: A 1.025, B 1.031, C 1.018, D 1.044, ±0.002.",
        "Dead time in ns: A 116.0, B 118.0, C 115.0, D 117.0, ±0.4.",
    ),
}
VIGNETTED = (
    "Too little light in B and C and D (45%): the pupil is vignetted or the star is off centre."
)


def fill_every_page(observer):
    """Observe for a moment, and then give each page the longest texts that it can get."""
    window, rig, base_times = observer.window, observer.rig, []
    archive = rig.data_dir.parent / "archive"
    for days in (0, 1):
        record = NightFolder.under(archive, date(2020, 3, 19 + days), emulated=False).record
        record.parent.mkdir(parents=True)
        record.write_text(long_night(3, days))
    rig.listen(lambda event: base_times.append(event) if isinstance(event, BaseTime) else None)
    observer.observe(rows=1)
    append_test(archive, PastTest(time_s=1.58e9, **FAILED_TEST))
    window.review.open([archive])
    observer.wait(lambda: window.review.view.results.rows)
    observer.turn_to(window.health)
    observer.wait(lambda: window.health.nights.rowCount() and not window.health.busy)
    observer.wait(lambda: window.countdowns.text().count("·") == 2)

    rig.engine.bus.unsubscribe(window.context.mailbox)  # from here on, the events are made up
    spoiled = {"flags": ("crosstalk", "high_r2"), "findings": (LONGEST_FINDING,), "r2": 540.0}
    night = made_up_night(40, at_39=spoiled)
    flux = replace(base_times[-1].flux, warning=VIGNETTED, flux_per_ms=np.full(4, 2345.0))
    status = replace(
        rig.status,
        activity="Measuring the background",
        voltage=Voltage.SETTLING,
        temperature_c=-12.5,
        lost_blocks=128,
        dropped_series=45,
        mount=MountState.GUIDING,
        conditions=(Condition(Trouble.UNEXPECTED_FLUX, VIGNETTED, rig.status.time_s),),
    )
    outcome = DetectorOutcome(charts=(CHART, CHART), **FAILED_TEST)
    window.detectors.tests.setCurrentRow(2)
    window.context.mailbox.put(night)
    observer.view.stack.choose(QUANTITIES)
    observer.view.show_comparison(night)
    window.night.which.setCurrentIndex(0)
    observer.turn_to(window.night)
    observer.wait(lambda: window.night.overview.results is night)
    for event in (outcome, replace(base_times[-1], flux=flux), status):
        window.context.mailbox.put(event)
    form = window.instrument.form
    wordiest = max(form.fields, key=lambda name: len(KEYS[name].caption + KEYS[name].help))
    observer.turn_to(window.instrument)
    form.fields[wordiest].findChild(QLineEdit).setFocus()
    form.edited.emit()


def settle(observer):
    for _ in range(4):  # a layout passes a change on to the next one in each turn of the event loop
        observer.look()


@pytest.mark.usefixtures("one_process")
def test_no_text_is_clipped(sit_down_in_virtual_time):
    observer = sit_down_in_virtual_time(quick_instrument(accumulation_s=10), dimm=True)
    window, clipped = observer.window, {}
    fill_every_page(observer)
    for size in SIZES:
        window.resize(*size)
        for with_panel in (True, False):
            window.demo_action.trigger()
            for page in window.pages:
                observer.turn_to(page)
                settle(observer)
                assert window.size().toTuple() == size
                assert window.demo_panel.isVisible() == with_panel
                for text in clipped_texts(window):
                    clipped.setdefault(text, []).append((page.title, size[0], with_panel))
                if page is window.observing:
                    assert LONGEST_FINDING.words in observer.view.remarks.toPlainText()
    assert VIGNETTED in observer.present
    assert clipped == {}


def test_a_tables_rows_grow_when_it_is_made_narrower(qtbot):
    table = TextTable("Tests", ["UTC", "Result"])
    qtbot.addWidget(table)
    table.show_lines([["2020-03-20", " ".join(FAILED_TEST["findings"] * 3)]])
    table.show()
    for width_px in (900, 300):
        table.resize(width_px, 600)
        for _ in range(4):
            QApplication.processEvents()
        assert table.rowHeight(0) >= table.sizeHintForRow(0)
