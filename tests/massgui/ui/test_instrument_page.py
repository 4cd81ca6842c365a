from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QAbstractSpinBox, QApplication, QComboBox, QLineEdit

from device.mass.table import EMULATOR_TABLE
from massgui.files.instrument.reading import load_instrument
from massgui.files.settings import Settings, config_folder, load_settings, save_settings
from massgui.models.keys import KEYS
from massgui.ui.context import AppContext
from massgui.ui.dialogs.setup import SetupDialog
from massgui.ui.pages.instrument.form import CHANGED, DOUBTFUL, WRONG
from massgui.ui.pages.instrument.page import InstrumentPage
from massgui.ui.theme import use_theme
from tests.massgui.support.commands import PAIR
from tests.massgui.support.rig import quick_instrument
from tests.massgui.ui.fixtures import Observer

SHORT = quick_instrument(accumulation_s=20)
LEFT = Qt.MouseButton.LeftButton


class Designer(Observer):
    """Sits in front of the page alone, which opens much faster than the whole window."""

    def __init__(self, qtbot, rig):
        self.qtbot, self.rig = qtbot, rig
        use_theme(night_vision=False)
        self.page = InstrumentPage(AppContext(rig.engine, Settings(port="COM3"), "mass-dimm"))
        self.fields, self.message = self.page.form.fields, self.page.form.message
        qtbot.addWidget(self.page, before_close_func=InstrumentPage.stop_workers)
        self.page.resize(1366, 620)
        self.page.show()
        self.wait(self.page.isActiveWindow)
        self.drawn()

    def drawn(self):
        self.wait(lambda: not self.page.preview.worker.busy)

    def marks(self):
        return {name: mark.text() for name, mark in self.page.form.marks.items() if mark.text()}


@pytest.fixture
def designer(qtbot, make_rig):
    return Designer(qtbot, make_rig(SHORT, threads=True))


def test_a_grid_is_changed_while_observing_and_no_block_is_lost(sit_down):
    observer = sit_down(SHORT, speed=60)
    page = observer.turn_to(observer.window.instrument)
    observer.observe(rows=2)
    observer.type(page.form.fields["grid_km"].edit, "1, 3, 9, 25")
    observer.click(page.apply_button)
    observer.wait(lambda: observer.view.results.heights_km == (1, 3, 9, 25))
    rows = len(observer.view.results.rows)
    assert rows >= 2
    observer.wait(lambda: len(observer.view.results.rows) > rows)
    assert "J_25km" in (observer.rig.folder / "results.csv").read_text()
    observer.click(page.undo_button)
    observer.wait(lambda: len(observer.view.results.heights_km) == 12)
    assert {x.samples for x in observer.view.results.rows} == {20}
    assert observer.rig.status.lost_blocks == 0


def enter(designer, setting, text):
    edit = designer.fields[setting].findChild(QLineEdit)
    edit.setFocus()
    edit.selectAll()
    edit.insert(text)
    designer.drawn()


def test_each_entry_is_marked_and_explained_and_no_field_moves(designer, tmp_path):
    (tmp_path / "a.crv").write_text("3300 1\n6200 1\n")
    cases = [
        ("outer_mm", "1.4", WRONG, "Ring B overlaps A"),
        ("grid_km", "1, 2, 2, 25", WRONG, "2 km is repeated"),
        ("grid_km", "1,5, 8, 25", WRONG, "may be 1.5, 8, 25 or 1, 5, 8, 25"),
        ("magnification", "abc", WRONG, "give a number"),
        ("dead_time_ns", "16e-9", WRONG, "the unit is ns"),
        ("dimm_hole_mm", "7", WRONG, "may be in cm"),
        ("accumulation_s", "1,200", WRONG, "may be 1200 or 1.2"),
        ("grid_km", "1, 4, 16", DOUBTFUL, "No node lies above 20 km"),
        ("grid_km", "1, 4, 4.2, 25", DOUBTFUL, "resolve: 4 and 4.2 km"),
        ("grid_km", "0,5, 1,5, 4, 8", DOUBTFUL, "Read as 0.5, 1.5, 4, 8 km"),
        ("altitude_m", "2.2", DOUBTFUL, "may be in km"),
        ("response_name", str(tmp_path / "a.crv"), DOUBTFUL, "read as ångström"),
        ("altitude_m", "2,200", CHANGED, "Read as 2200 m. Not applied yet; in use: 2600."),
        ("latitude_deg", "-30:10:12", CHANGED, "Read as -30.17°"),
        ("latitude_deg", "30 10 12 S", CHANGED, "Read as -30.17°"),
    ]

    def places():
        QApplication.processEvents()
        return [(x.geometry(), x.parent().geometry()) for x in designer.fields.values()]

    before = places(), designer.page.form.geometry()
    for setting, text, mark, words in cases:
        enter(designer, setting, text)
        assert designer.marks()["inner_mm" if setting == "outer_mm" else setting] == mark
        assert words in designer.message.text()
        assert designer.page.apply_button.isEnabled() == (mark != WRONG)
        assert (places(), designer.page.form.geometry()) == before
        designer.page.undo()
    designer.drawn()
    assert designer.marks() == {}


def test_a_voltage_over_the_command_tables_limit_is_refused(designer, tmp_path):
    table = EMULATOR_TABLE.read_text("utf-8").replace("limit_v = 1000.0", "limit_v = 900")
    (tmp_path / "unit.toml").write_text(table, "utf-8")
    designer.page.context.settings.commands = str(tmp_path / "unit.toml")
    enter(designer, "high_voltage_v", "901")
    assert "over the command table's limit; give 900 V or less" in designer.message.text()
    buttons = (designer.page.apply_button, designer.page.save_button, designer.page.save_as_button)
    assert [button.isEnabled() for button in buttons] == [False] * 3
    enter(designer, "high_voltage_v", "900")
    assert [button.isEnabled() for button in buttons] == [True] * 3


def turn_wheel_over(widget):
    window = widget.window()
    place = QPointF(widget.mapTo(window, widget.rect().center()))
    QTest.wheelEvent(window.windowHandle(), place, QPoint(0, -120))


def test_the_wheel_changes_only_the_field_with_the_focus(sit_down):
    observer = sit_down(SHORT, speed=60)
    page = observer.turn_to(observer.window.instrument)
    observer.window.activateWindow()
    observer.wait(observer.window.isActiveWindow)
    method, magnitude = page.form.fields["method"].box, page.preview.magnitude
    turn_wheel_over(magnitude)
    turn_wheel_over(method)
    assert (method.currentData(), magnitude.value()) == ("n3", 2)
    assert page.form.verticalScrollBar().value() > 0
    magnitude.setFocus()
    turn_wheel_over(magnitude)
    assert magnitude.value() == 1.5

    observer.window.set_up()
    dialog = observer.window.findChild(SetupDialog)
    observer.wait(dialog.isActiveWindow)
    dialog.port.addItem("another")
    dialog.port.setCurrentIndex(0)
    turn_wheel_over(dialog.port)
    assert dialog.port.currentIndex() == 0
    dialog.reject()


def test_every_control_has_a_name_and_works_from_the_keyboard(designer, qtbot):
    page = designer.page
    assert designer.fields.keys() == KEYS.keys()
    enter(designer, "damping", "0.7")
    kinds = (QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit)
    controls = [x for kind in kinds for x in page.findChildren(kind) if x.isVisible()]
    controls.remove(page.preview.magnitude.lineEdit())
    names = {control.accessibleName() for control in controls}
    assert (len(names), "" in names) == (len(controls), False)
    page.apply_button.setFocus()
    reached = []
    while page.isAncestorOf(focus := QApplication.focusWidget()) and focus not in reached:
        assert focus not in controls or not focus.visibleRegion().isEmpty()
        reached.append(focus)
        qtbot.keyClick(focus, Qt.Key.Key_Tab)
    assert set(controls) <= set(reached)
    heights = [x.mapTo(page, QPoint()).y() for x in reached if page.form.isAncestorOf(x)]
    assert all(below > above - 5 for above, below in pairwise(heights))
    qtbot.keyClick(page.form, Qt.Key.Key_Return, Qt.KeyboardModifier.ControlModifier)
    designer.wait(lambda: designer.rig.engine.request.instrument.damping == 0.7)


def test_edits_count_as_unsaved_until_they_are_saved_or_undone(designer):
    page = designer.page
    assert not page.has_unsaved_edits  # though the rig's settings differ from the preset's
    enter(designer, "damping", "x")
    assert page.has_unsaved_edits
    enter(designer, "damping", "0.7")
    page.apply()
    assert page.has_unsaved_edits
    page.undo()
    assert not page.has_unsaved_edits
    enter(designer, "damping", "0.6")
    page.store({"non_poisson": (1.1, 1.1, 1.1, 1.1)})
    stored = load_instrument(load_settings().instrument)
    assert (stored.non_poisson[0], stored.damping) == (1.1, 0.8)
    assert "# The smallest pulse" in Path(load_settings().instrument).read_text("utf-8")
    assert (page.has_unsaved_edits, designer.marks()) == (True, {"damping": CHANGED})
    designer.click(page.save_button)
    assert not page.has_unsaved_edits
    assert load_instrument(load_settings().instrument).damping == 0.6


def test_the_plots_follow_the_form(designer):
    preview = designer.page.preview
    weight, noise = preview.weights.curves[3].getData()[1][-1], preview.noise.points.getData()[1][0]
    preview.magnitude.setValue(4)
    designer.drawn()
    assert preview.noise.points.getData()[1][0] > 2 * noise
    designer.type(designer.fields["magnification"].edits[0], "30")
    designer.drawn()
    assert preview.pupil.rings[3].path().boundingRect().width() == pytest.approx(16.5)
    assert preview.weights.curves[3].getData()[1][-1] < weight - 0.2


def test_nodes_are_dragged_added_and_removed(designer, qtbot):
    plot = designer.page.preview.response

    def at(km):
        return plot.plotItem.vb.mapViewToScene(QPointF(np.log10(km), 0.5)).toPoint()

    def heights():
        designer.drawn()
        return designer.fields["grid_km"].changes()["grid_km"]

    qtbot.mouseDClick(plot.viewport(), LEFT, pos=at(0.25))
    assert heights()[:2] == (0.25, 0.5)
    qtbot.mouseDClick(plot.viewport(), LEFT, pos=at(0.7))
    assert heights()[:3] == (0.25, 0.5, 1)
    qtbot.mouseMove(plot.viewport(), at(22))
    qtbot.mousePress(plot.viewport(), LEFT, pos=at(22))
    designer.wait(
        lambda: (
            qtbot.mouseMove(plot.viewport(), at(29))
            or qtbot.mouseMove(plot.viewport(), at(30))
            or heights()[-1] == 30
        )
    )
    qtbot.mouseRelease(plot.viewport(), LEFT, pos=at(30))
    assert heights()[-2:] == (16, 30)
    assert designer.fields["grid_km"].preset.currentText() == "My own"


def test_open_edit_and_save_keep_the_comments(designer, choose_file, tmp_path):
    (path := tmp_path / "ours.toml").write_text("[optics]\nmagnification = 15  # May 2025\n")
    choose_file(path)
    designer.click(designer.page.open_button)
    assert designer.rig.engine.request.instrument.magnification == 16.2  # not applied yet
    designer.type(designer.fields["magnification"].edits[0], "15.4")
    designer.click(designer.page.save_button)
    assert "magnification = 15.4  # May 2025" in path.read_text()
    designer.page.load("mass")
    choose_file(copy := tmp_path / "original.toml")
    designer.click(designer.page.save_as_button)
    assert load_instrument(str(copy)) == load_instrument("mass")
    assert load_settings().instrument == str(copy)


def test_one_click_stores_what_a_detector_test_measured(sit_down):
    observer = sit_down(quick_instrument(threshold_mv=(0.5, 1.4, 0.5, 0.5)))
    page = observer.turn_to(observer.window.detectors)
    assert (page.run_button.isEnabled(), page.obstacle.text()) == (False, "Connect first")
    observer.press("Connect")
    page.tests.setCurrentRow(1)
    observer.click(page.run_button)
    observer.wait(lambda: page.verdict.text().startswith("Failed"))
    assert all(chart.isVisible() for chart in page.charts)
    observer.click(page.store_button)
    stored = load_instrument(observer.window.context.instrument_name).threshold_mv
    assert stored == observer.rig.engine.request.instrument.threshold_mv
    assert stored[1] < 1
    assert list(config_folder().iterdir()) == []  # the unit is an emulator
    observer.click(page.run_button)
    observer.wait(lambda: page.verdict.text() == "Passed")
    observer.press("Disconnect")
    observer.wait(lambda: page.verdict.text() == "Not run yet")
    assert not page.store_button.isEnabled()


@pytest.fixture
def demo(sit_down, tmp_path):
    """The demo, begun by someone who has a real unit with a calibration of its own."""
    (real := tmp_path / "ours.toml").write_text("[detectors]\ndead_time_ns = [21, 22, 23, 24]\n")
    settings = Settings(port="COM3", commands="emulator", instrument=str(real))
    settings.data_dir = str(tmp_path / "data")
    save_settings(settings)
    observer = sit_down(SHORT, settings, speed=60)
    observer.window.instrument.use(str(real))
    observer.real, observer.folder = real, tmp_path / "data" / "emulated"

    def users_files():
        files = filter(Path.is_file, [*tmp_path.rglob("*"), *config_folder().rglob("*")])
        return {x: x.read_bytes() for x in files if observer.folder not in x.parents}

    observer.users_files, observer.files_before = users_files, users_files()
    observer.window.engine_actions.start_demo()
    observer.window.instrument.store({"dead_time_ns": (11, 12, 13, 14)})
    return observer


def test_the_demo_changes_no_file_outside_its_folder(demo, choose_file):
    window, page = demo.window, demo.turn_to(demo.window.instrument)
    demo.type(page.form.fields["damping"].edits[0], "0.7")
    choose_file(demo.real)
    demo.click(page.save_as_button)
    demo.wait(lambda: "the demo replaces none of your files" in demo.alert)
    demo.click(page.save_button)
    page.apply()
    saved = load_instrument(str(demo.folder / "instrument.toml"))
    assert (saved.dead_time_ns, saved.damping) == ((11, 12, 13, 14), 0.7)
    window.appearance.sound.trigger()
    window.review.open([PAIR])
    demo.wait(lambda: window.context.settings.recent)
    window.close()
    assert demo.users_files() == demo.files_before


def test_setting_up_a_unit_leaves_the_demos_values_behind(demo):
    window = demo.window
    window.engine_actions.dome_closed.trigger()
    window.set_up()
    demo.click(window.findChild(SetupDialog).save_button)
    window.instrument.undo()
    assert (window.context.in_demo, window.engine_actions.dome_closed.isChecked()) == (False, False)
    assert demo.rig.engine.request.instrument.dead_time_ns == (21, 22, 23, 24)
    assert (load_settings().port, load_settings().instrument) == ("COM3", str(demo.real))
    window.instrument.store({"dead_time_ns": (31, 32, 33, 34)})
    assert load_instrument(str(demo.real)).dead_time_ns == (31, 32, 33, 34)
