"""The plots and the headline that the Observing and Review pages share, on made-up rows."""

import math
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QAbstractButton, QComboBox, QDialog, QLabel, QMainWindow, QTextEdit

from massgui.pipeline.flags import FLAG_MEANINGS
from massgui.ui.layout_memory import capture_layout, restore_layout
from massgui.ui.plots.base import Plot
from massgui.ui.plots.night.layers import colour_range
from massgui.ui.plots.night.marks import MarkKind, marks_of
from massgui.ui.plots.night.series import QUANTITIES
from massgui.ui.plots.night.timeline import twilight_spans
from massgui.ui.plots.repainting import repaint_queue
from massgui.ui.theme import use_theme
from massgui.ui.widgets.headline import Tile
from massgui.ui.widgets.night_view import NightView
from restoration.layers.profile import NO_ESTIMATE, Estimate, seeing_arcsec
from tests.massgui.support.rows import CROSSTALK, EQUATOR, EVENING_S, made_up_night
from tests.massgui.ui.clipping import clipped_texts

SPOILED = {"flags": ("high_r2", "crosstalk"), "findings": (CROSSTALK,), "r2": 20.0}


@pytest.fixture
def live(qtbot):
    """Shows a night whose last row has just come, in the room that a small screen leaves."""
    use_theme(night_vision=False)

    def show(night):
        window, view = QMainWindow(), NightView("test")
        window.setCentralWidget(view)
        qtbot.addWidget(window)
        window.resize(1354, 600)
        with qtbot.waitActive(window):
            window.show()
        view.show_time(night.rows[-1].time_s + 40)
        view.show_results(night)
        windows.append(window)
        return view

    windows = []
    return show


def click_minute(qtbot, view, minute):
    box = view.layers.plotItem.vb
    place = box.mapViewToScene(QPointF(view.results.rows[minute].time_s, 0.5)).toPoint()
    qtbot.mouseClick(view.layers.viewport(), Qt.MouseButton.LeftButton, pos=place)


def click_words(qtbot, remarks, words):
    cursor = remarks.document().find(words)
    cursor.setPosition(cursor.selectionStart() + 2)
    place = remarks.cursorRect(cursor).center()
    qtbot.mouseClick(remarks.viewport(), Qt.MouseButton.LeftButton, pos=place)


@pytest.mark.parametrize("way_back", ["button", "Esc"])
def test_a_held_minute_says_so_and_ages_until_it_is_let_go(live, qtbot, way_back):
    view = live(made_up_night(20))
    when = view.headline.when.value
    assert (when.text(), view.back.isEnabled()) == ("10 s ago", False)
    click_minute(qtbot, view, 4)
    later = made_up_night(50)
    view.show_results(later)
    view.show_time(later.rows[-1].time_s + 40)
    assert (when.text(), view.selected) == ("Held: 45 min ago", later.rows[4])
    qtbot.keyClick(view, Qt.Key.Key_Plus)
    if way_back == "button":
        qtbot.mouseClick(view.back, Qt.MouseButton.LeftButton)
    else:
        qtbot.keyClick(view.quantity, Qt.Key.Key_Escape)
    assert (when.text(), view.selected) == ("10 s ago", later.rows[-1])
    assert view.stack.span[0] < later.rows[0].time_s < later.rows[-1].time_s < view.stack.span[1]


def test_a_mouse_that_was_left_on_a_live_night_lets_go(live, qtbot, monkeypatch):
    monkeypatch.setattr("massgui.ui.widgets.night_view._POINTER_RESTS_MS", 1)
    view = live(made_up_night(20))
    view.layers.pointed.emit(view.results.rows[3].time_s)
    assert view.headline.when.value.text() == "16 min ago"
    qtbot.waitUntil(lambda: view.selected is view.results.rows[-1])


def test_the_keys_step_through_the_minutes_and_every_control_has_a_name(live, qtbot):
    view = live(made_up_night(30))
    for key, minute in [("Left", 28), ("PageUp", 18), ("Home", 0), ("Left", 0), ("End", 29)]:
        qtbot.keyClick(view, getattr(Qt.Key, f"Key_{key}"))
        assert view.selected is view.results.rows[minute]
    for kind in (QAbstractButton, QComboBox, QTextEdit, Plot):
        assert [x for x in view.findChildren(kind) if not x.accessibleName()] == []


def test_reasons_are_given_whole_lead_to_the_manual_and_move_nothing(live, qtbot, monkeypatch):
    longest = sorted(FLAG_MEANINGS, key=lambda name: -len(FLAG_MEANINGS[name]))[:4]
    changes = {"at_3": SPOILED | {"notes": ("interference",)}, "at_5": {"flags": tuple(longest)}}
    view = live(made_up_night(10, **changes))
    remarks, explained = view.remarks, []
    monkeypatch.setattr("massgui.ui.widgets.remarks.explain", lambda _, x: explained.append(x))

    def places():
        qtbot.waitUntil(lambda: repaint_queue().is_empty)
        parts = (view.layers, view.r2, view.profile, view.back, view.headline.when)
        return [(part.mapTo(view, QPoint()), part.size()) for part in parts]

    def is_in_sight(words):
        cursor = remarks.document().find(words)
        cursor.movePosition(QTextCursor.MoveOperation.Right)
        return remarks.viewport().rect().contains(remarks.cursorRect(cursor).center())

    before = places()
    click_minute(qtbot, view, 5)
    assert all(is_in_sight(FLAG_MEANINGS[name]) for name in longest)
    click_minute(qtbot, view, 3)
    assert is_in_sight(CROSSTALK.words)
    for name in ("crosstalk", "interference"):
        click_words(qtbot, remarks, FLAG_MEANINGS[name])
    assert explained == ["crosstalk", "interference"]
    assert places() == before


def test_more_findings_than_fit_end_in_a_link_to_them_all(live, qtbot):
    findings = [replace(CROSSTALK, words=f"{n}: {CROSSTALK.words}") for n in range(6)]
    remarks = live(made_up_night(2, at_1=SPOILED | {"findings": tuple(findings)})).remarks
    qtbot.waitUntil(lambda: not clipped_texts(remarks.window()))
    assert findings[0].words in remarks.toPlainText()
    assert findings[-1].words not in remarks.toPlainText()
    click_words(qtbot, remarks, "Read")
    in_full = remarks.findChild(QDialog).findChild(QLabel).text()
    assert all(finding.words in in_full for finding in findings)


@pytest.mark.parametrize("width", [1080, 1354])
def test_no_figure_of_the_headline_is_clipped(live, qtbot, width):
    wide = {"mean_height_km": 12.3, "tau0_ms": Estimate(12.3, 0.45), "r2": 540.0}
    view = live(made_up_night(30, at_0=wide))
    view.window().resize(width, 600)
    qtbot.waitUntil(lambda: view.width() == width)
    qtbot.keyClick(view, Qt.Key.Key_Home)
    tiles = view.headline.findChildren(Tile)
    labels = [label for tile in tiles for label in (tile.value, tile.error)]

    def nothing_is_clipped():
        assert [x.text() for x in labels if x.sizeHint().width() > x.width()] == []

    qtbot.waitUntil(nothing_is_clipped)  # the layout takes a few turns of the event loop


def test_a_flag_from_a_file_stays_text(live):
    view = live(made_up_night(2, at_1={"flags": ('"><img src=x>',)}))
    assert 'Rejected: "><img src=x>.' in view.remarks.toPlainText()


def test_an_r2_far_over_the_limit_looks_so(live):
    plot = live(made_up_night(10, at_3=SPOILED, at_7=SPOILED | {"r2": 540.0})).r2
    assert plot.rejected.getData()[1].tolist() == [20]
    assert 20 < plot.viewRange()[1][1] < 30
    assert [x.toPlainText() for x in plot.labels if x.isVisible()] == ["540"]


def test_the_seeing_is_the_unbiased_one_and_false_layers_bring_an_offer(live, qtbot):
    free, ground = 1e-13, 3e-13
    changes = {
        "seeing_free_unbiased_arcsec": Estimate(seeing_arcsec(free), 0.005),
        "seeing_free_arcsec": Estimate(1.25 * seeing_arcsec(free), 0.01),
        "seeing_total_arcsec": Estimate(seeing_arcsec(free + ground), 0.01),
    }
    view = live(made_up_night(3, at_1={"seeing_free_unbiased_arcsec": NO_ESTIMATE}, at_2=changes))
    tile = view.headline.seeing
    assert (tile.caption.text(), tile.value.text()) == ("Free seeing, unbiased", "0.32″")
    assert "N3: 0.39″" in tile.error.text()
    assert view.headline.total.caption.text() == "Total, 75% ground"
    assert view.seeing.free.line.getData()[1][-1] == seeing_arcsec(free)
    assert view.seeing.own.line.getData()[1][-1] == 1.25 * seeing_arcsec(free)
    assert "raises N3’s seeing by 25%" in view.remarks.toPlainText()
    with qtbot.waitSignal(view.remarks.refined_wanted):
        click_words(qtbot, view.remarks, "refined")
    click_minute(qtbot, view, 1)
    own = view.selected.seeing_free_arcsec.value
    assert (tile.caption.text(), tile.value.text()) == ("Free seeing, by N3", f"{own:.2f}″")
    assert "refined" not in view.remarks.toPlainText()


def test_chosen_plots_line_up_show_their_values_and_are_remembered(live, qtbot):
    view = live(made_up_night(5, at_4={"transparency": 0.62, "airmass": 1.5}))
    stack, last = view.stack, view.results.rows[-1]
    for seconds, error in ((-90, 9.0), (-10, 1.0), (10, 7.0)):
        stack.guiding.add(last.time_s + seconds, error)
    for action in stack.menu.actions():
        action.trigger()
    readings = [stack.strips[key].reading for key in ("transparency", "airmass", "guiding")]
    assert readings == ["62%", "1.50", "5.0″"]
    assert stack.strips["tau0"].curve.line.getData()[1][-1] == last.tau0_ms.value

    def x_of_last(plot):
        return plot.plotItem.vb.mapViewToScene(QPointF(last.time_s, 0)).x()

    qtbot.waitUntil(lambda: np.ptp([x_of_last(plot) for plot in stack.plots]) < 2)
    assert view.layers.height() > 3 * stack.strips["flux"].height()
    assert view.window().minimumSizeHint().height() < 500
    stack.choices["wind"].trigger()
    again = live(made_up_night(2))
    restore_layout(again.window(), capture_layout(view.window()))
    assert again.stack.chosen == [key for key in QUANTITIES if key != "wind"]
    assert again.stack.strips["flux"].isVisible()


def test_all_plots_fit_a_large_screen_and_follow_a_new_row(sit_down_in_virtual_time, qtbot):
    observer = sit_down_in_virtual_time()
    observer.window.resize(1920, 1080)
    observer.look()
    stack = observer.view.stack
    stack.choose(QUANTITIES)
    observer.view.show_results(made_up_night(3, at_2={"airmass": 1.5}))
    qtbot.waitUntil(lambda: stack.strips["airmass"].reading == "1.50")
    lowest = stack.strips["guiding"].viewport()
    qtbot.waitUntil(lambda: lowest.visibleRegion().boundingRect() == lowest.rect())


def test_a_night_that_begins_under_cloud_with_a_negative_flux_is_plotted(live):
    clouded = {"flux": np.full(4, -0.1), "transparency": -0.001, "flags": ("no_star",)}
    stack = live(made_up_night(1, at_0=clouded)).stack
    stack.choose(["flux", "transparency"])
    low, high = stack.strips["flux"].viewRange()[1]
    assert low < -0.1 < 0 < high


def test_stars_backgrounds_and_the_start_of_each_trouble_are_marked(live):
    cloudy = {"flags": ("no_star",)}
    night = made_up_night(160, at_7=cloudy, at_8=cloudy, at_20={"notes": ("interference",)})
    minutes = {
        kind: [(x.time_s - EVENING_S) / 60 for x in marks_of(night.rows) if x.kind is kind]
        for kind in MarkKind
    }
    assert list(minutes.values()) == [[0, 150], [0, 45, 90, 135], [7, 20]]
    axis = live(night).stack.axis
    axis.pointed.emit(EVENING_S + 7 * 60)
    assert "19:07:00 Trouble: no star in the field" in axis.toolTip()
    assert axis.names[0].toPlainText() == "Sirius"


def test_twilight_is_shaded_until_the_sun_is_18_degrees_down(live):
    # At the equator on the equinox the Sun sinks by 15° an hour, and sets at 18:07 UTC.
    sunset_s = datetime.fromisoformat("2020-03-20T18:07:20Z").timestamp()
    spans = twilight_spans(EQUATOR, sunset_s, sunset_s + 6 * 3600)
    assert (np.array(spans) - sunset_s) / 60 == pytest.approx(np.array([[0, 72], [0, 48]]), abs=0.5)
    plot = live(made_up_night(60)).r2
    picture = plot.grab().toImage()
    places = [plot.plotItem.vb.mapViewToScene(QPointF(EVENING_S + 60 * x, 6.5)) for x in (7, 32)]
    twilight, dark = (picture.pixelColor(place.toPoint()).lightness() for place in places)
    assert twilight > dark + 10


@pytest.mark.parametrize("strongest", [3e-14, 4e-12])
def test_the_colour_scale_follows_the_layers(strongest):
    logs = np.append(np.linspace(-16, math.log10(strongest), 400), np.full(100, -30))
    low, high = colour_range(logs)
    assert strongest <= 10**high < 2 * strongest
    assert 2 <= high - low <= 3


def test_a_file_without_layers_says_so_and_shows_no_empty_plot(live):
    night = made_up_night(5)
    nothing = {"intensities": np.zeros(0), "heights_km": (), "indices": np.full(10, np.nan)}
    rows = [replace(x, **nothing, r2=math.nan, tau0_ms=NO_ESTIMATE) for x in night.rows]
    view = live(type(night)(rows=tuple(rows)))
    view.stack.choose(["tau0"])
    assert view.stack.no_layers.isVisible()
    assert {x for x in view.findChildren(Plot) if x.isVisible()} == {view.seeing, view.stack.axis}
    view.show_results(night)
    assert view.layers.isVisible()
    assert view.profile.isVisible()
