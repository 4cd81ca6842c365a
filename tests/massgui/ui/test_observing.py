import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QPushButton, QSplitter

from device.emulator.sky import SimulatedSky
from massgui.files.settings import Settings, load_settings
from massgui.ui.dialogs.setup import SetupDialog
from massgui.ui.dialogs.welcome import Welcome
from massgui.ui.plots.night.minute import ProfilePlot
from restoration.simulation.atmosphere import Layer, Weather
from tests.massgui.support.rig import quick_instrument

SHORT = quick_instrument(accumulation_s=20)


def pixels(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    return np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4)[:, :3].copy()


# On this star of 2 mag, N3 turns noise into about a quarter too much of the low layers.
@pytest.mark.parametrize(("method", "low_excess"), [("n3", 1.25), ("refined", 1.0)])
def test_connect_start_stop_plots_the_emulators_truth(sit_down_in_virtual_time, method, low_excess):
    unit = quick_instrument(method=method)
    weather = Weather([Layer(2000, 1.2e-13, 10), Layer(11000, 0.6e-13, 15)])
    observer = sit_down_in_virtual_time(
        unit, sky=SimulatedSky(unit.apertures, unit.response, unit.detectors, weather)
    )
    observer.observe(rows=2)
    observer.stop()
    assert not observer.rig.emulator.high_voltage

    view, truth = observer.view, observer.rig.sky.truth(0, 1)
    _, seeing = view.seeing.free.points.getData()
    assert seeing[:2] == pytest.approx([truth.seeing_free_arcsec.value] * 2, rel=0.15)
    assert (view.r2.good.points.getData()[1] < view.r2.limit.value()).all()
    view.layers.pointed.emit(view.results.rows[0].time_s)
    intensities, log_heights = view.profile.points.getData()
    high = 10**log_heights > 5
    assert intensities[high].sum() == pytest.approx(6, rel=0.15)  # the plot's unit is 1e-14
    assert intensities[~high].sum() == pytest.approx(12 * low_excess, rel=0.15)
    assert 10 ** view.layers.log_intensities[0] == pytest.approx(1e-14 * intensities, abs=1e-20)
    theta0 = float(view.headline.theta0.value.text().rstrip("″"))
    assert theta0 == pytest.approx(truth.theta0_arcsec.value, rel=0.04)
    assert view.indices.fitted.getData()[1] == pytest.approx(
        view.indices.measured.getData()[1], abs=0.1
    )
    assert observer.window.tool_bar.emulated.isVisible()
    assert observer.window.status_line.losses.text() == "Lost blocks 0"
    assert (observer.present, observer.alert) == ("No alarms.", "")


def test_trouble_shows_as_a_condition_a_mark_a_gap_and_a_stale_headline(sit_down_in_virtual_time):
    observer = sit_down_in_virtual_time(SHORT)
    window, view = observer.window, observer.view
    observer.observe(rows=1)
    tabs_before = window.tabs.geometry()
    switches = window.demo_panel.boxes
    switches["cloud"].click()
    observer.wait(lambda: "Star lost" in observer.present)
    assert window.tabs.geometry() == tabs_before
    observer.wait(lambda: "no star in the field" in view.remarks.toPlainText())
    assert "Star lost" in observer.present
    assert len(view.layers.rejected.getData()[0]) >= 1
    switches["cloud"].click()
    observer.wait(lambda: not view.results.rows[-1].flags)
    switches["cable_pulled"].click()
    observer.wait(lambda: observer.present.startswith("■ Voltage unknown"))
    assert "Link lost" in observer.present
    observer.wait(lambda: "stale" in view.headline.when.value.text())
    assert "unknown" in window.status_line.voltage.text()
    rows = len(view.results.rows)
    switches["cable_pulled"].click()
    observer.wait(lambda: len(view.results.rows) > rows)
    assert observer.present == "No alarms."
    switches["too_much_light"].click()
    observer.wait(lambda: observer.present.startswith("■ Too much light: the high voltage is cut"))
    observer.stop()
    assert np.isnan(view.seeing.free.line.getData()[1]).sum() >= 2  # the cloud and the cable
    observer.wait(lambda: observer.present == "No alarms.")  # Stop ends the wait
    observer.wait(lambda: not window.engine_actions.stop.isEnabled())


def test_another_method_and_grid_are_laid_over_the_first(sit_down_in_virtual_time):
    observer = sit_down_in_virtual_time(SHORT)
    observer.observe(rows=2)
    observer.stop()
    page, view = observer.window.observing, observer.view
    page.other_method.setCurrentIndex(page.other_method.findData("n1"))
    page.other_grid.setCurrentIndex(page.other_grid.findData("6"))
    observer.wait(lambda: "N1, 6 layers" in view.seeing.caption_item.toPlainText())
    view.layers.clicked.emit(view.results.rows[0].time_s)
    assert 10 ** view.profile.other_points.getData()[1] == pytest.approx([0.5, 1, 2, 4, 8, 16])
    assert len(view.profile.points.getData()[0]) == 12
    page.other_method.setCurrentIndex(0)
    page.other_grid.setCurrentIndex(0)
    observer.wait(lambda: len(view.profile.other_points.getData()[0]) == 0)


def test_night_vision_is_red_on_every_page_and_is_remembered(sit_down_in_virtual_time):
    observer = sit_down_in_virtual_time(SHORT)
    observer.observe(rows=1)
    observer.press("Night vision")
    for page in observer.window.pages:
        observer.turn_to(page)
        observer.wait(lambda: not observer.window.instrument.preview.worker.busy)
        observer.window.setUpdatesEnabled(True)
        red, green, blue = pixels(observer.window).T
        assert max(green.max(), blue.max()) < 110, page.title
        assert red.max() > 200
    splitter = observer.window.findChild(QSplitter, "star list")
    observer.turn_to(observer.window.stars)
    splitter.setSizes([600, 700])
    observer.window.close()
    assert not observer.rig.emulator.high_voltage

    again = sit_down_in_virtual_time(SHORT, load_settings())
    again.turn_to(again.window.stars)
    assert again.window.appearance.night_vision.isChecked()
    chart, table = again.window.findChild(QSplitter, "star list").sizes()
    assert table < 1.5 * chart  # it is 3 to 1 at first


def test_the_demo_panel_shows_the_habits_and_fits_a_small_screen(sit_down_in_virtual_time):
    observer = sit_down_in_virtual_time(dimm=True)
    window, panel = observer.window, observer.window.demo_panel
    observer.rig.switches.backlash = True
    start = window.tool_bar.widgetForAction(window.engine_actions.start)
    observer.look()
    start_before = start.geometry()
    observer.press("Connect")
    window.demo_action.trigger()
    window.context.show_message("A long message. " * 40)
    observer.wait(lambda: window.engine_actions.connection.text() == "Disconnect")
    observer.look()
    assert start.geometry() == start_before
    assert [name for name, box in panel.boxes.items() if box.isChecked()] == ["backlash"]
    assert window.minimumSizeHint().width() <= 1366
    assert window.minimumSizeHint().height() <= 700
    for box in panel.boxes.values():
        assert box.visibleRegion().boundingRect() == box.rect(), box.text()


def test_a_running_detector_test_says_so(sit_down_in_virtual_time):
    observer = sit_down_in_virtual_time()
    page = observer.turn_to(observer.window.detectors)
    observer.press("Connect")
    observer.click(page.run_button)
    observer.wait(lambda: observer.rig.status.task)
    assert page.verdict.text() == "Running…"
    page.tests.setCurrentRow(1)
    assert page.verdict.text() == "Not run yet"
    page.tests.setCurrentRow(0)
    observer.wait(lambda: page.verdict.text() != "Running…")
    assert page.verdict.text() == "Passed"


def test_a_star_is_chosen_and_found_on_the_stars_page(sit_down_in_virtual_time, qtbot):
    observer = sit_down_in_virtual_time(SHORT)
    page = observer.window.stars
    observer.press("Connect")
    observer.press("Acquire")
    observer.wait(lambda: page.isVisible() and page.finder.verdict.text() == "STAR FOUND")
    observer.look(paint=True)
    star = page.table.stars[3]
    position = page.chart.plotItem.vb.mapViewToScene(QPointF(*page.chart._up[star])).toPoint()
    qtbot.mouseClick(page.chart.viewport(), Qt.MouseButton.LeftButton, pos=position)
    assert page.table.selected == star
    observer.click(page.choose_button)
    observer.wait(lambda: observer.window.tool_bar.star.text().startswith(star.name))
    observer.rig.switches.vignetted = True
    observer.wait(lambda: "vignetted" in page.finder.advice.text())
    observer.rig.switches.vignetted = False
    observer.press("Start")
    observer.wait(lambda: observer.view.results.rows)
    assert observer.view.results.rows[0].star == star.name


def test_what_was_chosen_in_the_demo_is_dropped_by_set_up(sit_down_in_virtual_time, tmp_path):
    observer = sit_down_in_virtual_time()
    window, engine = observer.window, observer.rig.engine
    before = engine.request
    window.context.enter_demo()
    (path := tmp_path / "stars.lst").write_text("7001 Alp Lyr 18 36 56 + 38 47 1 0.03 0.00 A05\n")
    window.stars.use_list(str(path))
    window.stars.best_button.click()
    window.demo_panel.by_hand.click()
    window.engine_actions.dome_closed.trigger()
    assert (len(engine.request.stars), engine.request.star.hr) == (1, 7001)
    window.set_up()
    observer.click(window.findChild(SetupDialog).save_button)
    for name in ("stars", "star", "by_hand", "dome_closed"):
        assert getattr(engine.request, name) == getattr(before, name), name


def test_the_first_start_leads_through_the_guide(sit_down_in_virtual_time, tmp_path):
    observer = sit_down_in_virtual_time(settings=Settings())
    window = observer.window
    window.welcome()
    offers = window.findChild(Welcome).findChildren(QPushButton)
    observer.click(next(x for x in offers if x.text().startswith("Set up")))
    guide = window.findChild(SetupDialog)
    assert "only an example" in guide.message.text()
    observer.type(guide.site["latitude_deg"].edits[0], "-30,17")
    observer.type(guide.data_dir.edit, str(tmp_path / "nights"))
    observer.type(guide.port.lineEdit(), str(tmp_path / "no-port"))
    (table := tmp_path / "unit.toml").write_text("[link]\nbaud = 460800\n")
    observer.type(guide.commands.edit, str(table))
    observer.click(guide.save_button)
    assert "incomplete" in guide.message.text()
    observer.type(guide.commands.edit, "emulator")
    observer.click(guide.save_button)
    settings = load_settings()
    assert (settings.port, settings.commands) == (str(tmp_path / "no-port"), "emulator")
    assert observer.rig.data_dir == tmp_path / "nights"
    assert observer.rig.engine.request.instrument.latitude_deg == -30.17
    with open(settings.instrument, encoding="utf-8") as file:  # noqa: PTH123
        assert "latitude_deg = -30.17" in file.read()


@pytest.mark.parametrize(("suffix", "start"), [(".png", b"\x89PNG"), (".svg", b"<?xml")])
def test_a_plot_is_saved(qtbot, tmp_path, suffix, start):
    qtbot.addWidget(plot := ProfilePlot("Profile"))
    plot.show()
    plot.save(path := tmp_path / f"profile{suffix}")
    assert path.read_bytes().startswith(start)
    assert suffix == ".png" or "Height (km)" in path.read_text("utf-8")
