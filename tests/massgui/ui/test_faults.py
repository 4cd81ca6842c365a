import errno

import pytest

from massgui.observing.conditions import Trouble
from massgui.observing.recording.record_file import RecordFile
from massgui.ui.app import showing_faults
from tests.massgui.support.rig import quick_instrument

SHORT = quick_instrument(accumulation_s=20)


def fail(*_, **__):
    raise ZeroDivisionError("on purpose")


@pytest.mark.qt_no_exception_capture
def test_a_widget_that_fails_is_shown_and_logged_and_the_rest_goes_on(
    sit_down_in_virtual_time, monkeypatch
):
    observer = sit_down_in_virtual_time(SHORT)
    monkeypatch.setattr(observer.window.observing.counts, "show_base_time", fail)
    with showing_faults(observer.window.context):
        observer.observe(rows=2)
        assert "ZeroDivisionError: on purpose" in observer.alert
        assert observer.window.stars.finder.verdict.text() == "STAR FOUND"
        observer.stop()
        observer.window.close()
    assert (observer.rig.folder / "night.log").read_text().count(
        "(ZeroDivisionError: on purpose)"
    ) == 1


def test_a_restorer_that_fails_leaves_no_number_standing(sit_down_in_virtual_time, monkeypatch):
    observer = sit_down_in_virtual_time(SHORT)
    observer.observe(rows=1)
    monkeypatch.setattr("massgui.pipeline.live.restorer.restore_rows", fail)
    observer.wait(lambda: "Restoration has stopped" in observer.present)
    observer.wait(lambda: observer.view.headline.seeing.value.text() == "–")
    size = len(observer.rig.record())
    observer.wait(lambda: len(observer.rig.record()) > size)


def test_a_fault_in_the_dimm_leaves_the_mass_measuring(sit_down_in_virtual_time, monkeypatch):
    observer = sit_down_in_virtual_time(SHORT, dimm=True)
    observer.observe(rows=1)
    monkeypatch.setattr("massgui.observing.telescope.camera.motion_row", fail)
    observer.wait(lambda: observer.window.status_line.telescope.text() == "No camera")
    count = len(observer.view.results.rows)
    observer.wait(lambda: len(observer.view.results.rows) > count + 1)
    assert observer.view.results.rows[-1].flags == ()
    assert observer.view.headline.total.value.text() == "–"


@pytest.mark.parametrize("error", [OSError(errno.EROFS, "Read-only"), ZeroDivisionError()])
def test_a_record_that_can_never_be_written_is_rescued(make_rig, monkeypatch, run, error):
    def refuse(_):
        raise error

    monkeypatch.setattr(RecordFile, "_write", refuse)
    rig = make_rig(SHORT).connect()
    rig.observe(40)
    assert "Observing goes on" in rig.status.condition(Trouble.RECORD_NOT_WRITTEN).text
    table = rig.table()
    path = rig.said("is saved in")[0].text.split(" is saved in ")[1].split(";")[0]
    assert len(table) == 2
    assert run("reduce", path, "--accumulation", 20).rows == table
