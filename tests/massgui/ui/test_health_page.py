"""The Health page: an action goes to the night that is on screen, and to no other."""

from datetime import date

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractButton, QAbstractScrollArea, QComboBox, QHeaderView

from massgui.files.detector_history import PastTest, append_test
from massgui.files.night import NightFolder, corrections_path, read_corrections
from massgui.files.settings import Settings, config_folder
from tests.massgui.support.commands import long_night
from tests.massgui.support.rig import quick_instrument

WRONG_CLAIM = "P 2020-03-19 23:59:49 Channels/Scatter/ChannelC = 0.2\n"


def misstated_night(data_dir, days_later=0):
    record = NightFolder.under(data_dir, date(2020, 3, 19 + days_later), emulated=False).record
    record.parent.mkdir(parents=True)
    record.write_text(WRONG_CLAIM + long_night(3, days_later))
    return record


def examined(observer, nights):
    page = observer.turn_to(observer.window.health)
    observer.wait(lambda: page.nights.rowCount() == nights and not page.busy)
    return page


@pytest.mark.usefixtures("one_process")
def test_storing_from_the_keyboard_goes_to_the_reviewed_night_alone(sit_down, tmp_path):
    earlier, later = (misstated_night(tmp_path / "archive", days) for days in (0, 1))
    observer = sit_down()
    observer.press("Connect")
    in_use = observer.rig.engine.request.instrument
    observer.window.review.open([tmp_path / "archive"])
    observer.wait(lambda: observer.window.review.source.paths)
    page = examined(observer, 2)
    observer.qtbot.keyClick(page.nights, Qt.Key.Key_Down)
    assert page.selected.record == earlier
    assert not page.night.use_button.isEnabled()
    observer.qtbot.keyClick(page.night.store_button, Qt.Key.Key_Space)
    observer.wait(lambda: "Stored with this night" in page.night.remarks.toPlainText())
    assert read_corrections(earlier)["scatter"] == pytest.approx([0] * 4, abs=0.03)
    assert not corrections_path(later).exists()
    assert observer.rig.engine.request.instrument is in_use
    assert not (config_folder() / "instrument.toml").exists()


def test_the_units_own_latest_night_can_be_used_from_now_on(sit_down, tmp_path):
    record = misstated_night(tmp_path / "data")
    append_test(tmp_path / "data", PastTest(1.5846e9, "Dark counts", faults=("B is noisy",)))
    observer = sit_down(quick_instrument(scatter=(0, 0, 0.2, 0)))
    page = examined(observer, 1)
    assert page.tests.item(0, 1).text() == "Dark counts. Failed: B is noisy."
    observer.click(page.night.use_button)
    assert observer.rig.engine.request.instrument.scatter == pytest.approx([0] * 4, abs=0.03)
    assert (config_folder() / "instrument.toml").exists()
    assert not corrections_path(record).exists()

    controls = [
        control
        for kind in (QAbstractButton, QComboBox, QAbstractScrollArea)
        for control in page.findChildren(kind)
        if control.isVisible() and not isinstance(control, QHeaderView)
    ]
    assert [control for control in controls if not control.accessibleName()] == []


@pytest.mark.usefixtures("one_process")
def test_the_demos_night_is_corrected_as_it_is_recorded_and_no_setting_is_saved(sit_down):
    observer = sit_down(quick_instrument(accumulation_s=30), Settings(port="demo"))
    observer.rig.switches.afterpulses = True  # they add 0.15 in A
    observer.rig.switches.sparks = True  # which are only noted, and must not stand in the way
    observer.rig.connect().observe(duration_s=90)
    page = examined(observer, 1)
    assert not page.night.use_button.isEnabled()
    observer.click(page.night.store_button)
    record = observer.rig.status.record
    observer.wait(lambda: "non_poisson" in read_corrections(record))
    assert read_corrections(record)["non_poisson"][0] == pytest.approx(1.18, abs=0.05)
    observer.wait(lambda: not any(row.flags for row in observer.view.results.rows))
    assert list(config_folder().glob("*.toml")) == []
