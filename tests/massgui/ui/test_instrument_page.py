from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

from massgui.files.instrument.reading import load_instrument
from massgui.files.settings import load_settings
from tests.massgui.support.rig import quick_instrument

SHORT = quick_instrument(accumulation_s=20)
LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def designer(sit_down):
    observer = sit_down(SHORT, speed=60)
    observer.page = observer.turn_to(observer.window.instrument)
    observer.fields, observer.messages = observer.page.form.fields, observer.page.form.messages
    observer.drawn = lambda: observer.wait(lambda: not observer.page.preview.worker.busy)
    observer.drawn()
    return observer


def test_a_grid_is_changed_while_observing_and_no_block_is_lost(designer):
    designer.observe(rows=2)
    designer.type(designer.fields["grid_km"].edit, "1, 3, 9, 25")
    designer.click(designer.page.apply_button)
    designer.wait(lambda: designer.view.results.heights_km == (1, 3, 9, 25))
    rows = len(designer.view.results.rows)
    assert rows >= 2
    designer.wait(lambda: len(designer.view.results.rows) > rows)
    assert "J_25km" in (designer.rig.folder / "results.csv").read_text()
    designer.click(designer.page.undo_button)
    designer.wait(lambda: len(designer.view.results.heights_km) == 12)
    assert {x.samples for x in designer.view.results.rows} == {20}
    assert designer.rig.engine.status.lost_blocks == 0


@pytest.mark.parametrize(
    ("setting", "text", "words", "blocks"),
    [
        ("inner_mm", "0 1.1", "Ring B overlaps A", True),
        ("grid_km", "1, 2, 2, 25", "2 km is repeated", True),
        ("magnification", "abc", "give a number", True),
        ("grid_km", "1, 4, 16", "No node lies above 20 km", False),
        ("grid_km", "1, 4, 4.2, 25", "resolve: 4 and 4.2 km", False),
    ],
)
def test_what_is_wrong_is_said_where_it_is_typed(designer, setting, text, words, blocks):
    field = designer.fields[setting]
    edits = (
        [(field.edit, text)]
        if setting == "grid_km"
        else zip(field.edits, text.split(), strict=False)
    )
    for edit, part in edits:
        designer.type(edit, part)
    designer.drawn()
    assert [name for name, x in designer.messages.items() if x.isVisible()] == [setting]
    assert words in designer.messages[setting].text()
    assert designer.page.apply_button.isEnabled() != blocks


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
        return designer.page.form.instrument().grid_km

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
    assert designer.rig.wishes.instrument.magnification == 16.2  # not applied yet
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
    stored = load_instrument(load_settings().instrument).threshold_mv
    assert stored == observer.rig.wishes.instrument.threshold_mv
    assert stored[1] < 1
    assert "# The smallest pulse" in Path(load_settings().instrument).read_text("utf-8")
    observer.click(page.run_button)
    observer.wait(lambda: page.verdict.text() == "Passed")
