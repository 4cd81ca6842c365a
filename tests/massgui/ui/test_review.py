import json
import os

import numpy as np
import pytest
from pypdf import PdfReader
from PySide6.QtCore import QMimeData, QPoint, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QImage
from PySide6.QtWidgets import QApplication, QFileDialog, QMenu, QTabWidget

from massgui.files.settings import Settings, load_settings
from massgui.ui.context import AppContext
from massgui.ui.pages.night.page import NightPage
from massgui.ui.pages.review.page import ReviewPage
from tests.massgui.support.commands import PAIR, SKIES, long_night
from tests.massgui.support.rig import quick_instrument
from tests.massgui.ui.fixtures import Observer


@pytest.fixture
def nights(tmp_path):
    paths = [tmp_path / f"20032{day}-mass.stm" for day in range(2)]
    for day, path in enumerate(paths):
        path.write_text(long_night(6 + 3 * day, day))
    return paths


@pytest.fixture(autouse=True)
def _load_in_this_process(request, monkeypatch):
    """Another process takes seconds to start, so only the test of a dropped night has one."""
    if "dropped" not in request.node.name:
        monkeypatch.setattr(
            "massgui.ui.pages.review.source.in_another_process", lambda work, _, tell: work(tell)
        )


class TwoPages(QTabWidget):
    """Review and Night alone, which are built sooner than the whole window."""

    def __init__(self, context):
        super().__init__()
        self.tabs, self.review = self, ReviewPage(context)
        self.night = NightPage(context, self.review)
        self.timer = QTimer(self, interval=20)
        for page in (self.review, self.night):
            self.addTab(page, page.title)
            self.timer.timeout.connect(page.tick)
        self.timer.start()
        self.resize(1366, 640)
        self.show()

    def closeEvent(self, event):
        self.timer.stop()
        self.review.stop_workers()
        self.night.stop_workers()


class Reviewer(Observer):
    def __init__(self, qtbot, rig):
        self.qtbot = qtbot
        self.window = TwoPages(AppContext(rig.engine, Settings(), "mass-dimm"))
        qtbot.addWidget(self.window)


@pytest.fixture
def reviewer(qtbot, make_rig):
    return Reviewer(qtbot, make_rig(threads=True))


def rows(observer):
    return observer.window.review.view.results.rows


def opened(observer, path, count, follow=False):
    observer.window.review.open([path], follow)
    observer.wait(lambda: len(rows(observer)) == count)
    return observer.window.review


def pick(box, value):
    box.setCurrentIndex(box.findData(value))
    box.activated.emit(box.currentIndex())


@pytest.mark.filterwarnings("ignore:.*QDragEnterEvent")  # an older Qt takes only a QPoint
def test_a_dropped_night_shows_what_reduce_gives_while_observing_goes_on(sit_down, nights, run):
    observer = sit_down(quick_instrument(accumulation_s=20), speed=40)
    observer.observe(rows=1)
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(nights[0]))])
    mouse = (Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    for kind in (QDragEnterEvent, QDropEvent):
        event = kind(QPoint(400, 400), Qt.DropAction.CopyAction, data, *mouse)
        QApplication.sendEvent(observer.window.windowHandle(), event)
    observer.wait(lambda: rows(observer))
    review = observer.window.tabs.currentWidget()
    r2 = run("reduce", nights[0], "--accumulation", 20).column("r2")
    assert review.view.r2.good.line.getData()[1] == pytest.approx(r2, rel=1e-5)
    observer.wait(lambda: len(observer.view.results.rows) >= 2)
    assert observer.rig.status.lost_blocks == 0


def test_stepping_between_nights_and_restoring_again(sit_down, nights, choose_file, run):
    observer = sit_down()
    review = observer.window.review
    choose_file(nights[0])
    observer.click(review.open_button)
    observer.wait(lambda: len(rows(observer)) == 6)
    assert not review.earlier.isEnabled()
    observer.click(review.later)
    observer.wait(lambda: len(rows(observer)) == 9)
    pick(review.method, "n1")
    pick(review.grid, "6")
    observer.wait(lambda: review.view.results.recipe_name == "N1, 6 layers")
    expected = run("reduce", nights[1], "--method", "n1", "--grid", "6").column("J_8km")
    assert [x.intensities[4] for x in rows(observer)] == pytest.approx(expected, rel=1e-5, abs=0)

    assert load_settings().recent == [str(nights[1]), str(nights[0])]
    recent = next(x for x in review.findChildren(QMenu) if x.title() == "Open recent")
    recent.aboutToShow.emit()
    recent.actions()[1].trigger()
    observer.wait(lambda: len(rows(observer)) == 6)


def test_a_folder_is_listed_night_by_night(reviewer, nights, run, monkeypatch):
    review = opened(reviewer, nights[0].parent, 15)
    listed = [review.night_list.topLevelItem(line) for line in range(3)]
    assert [(x.text(0), x.text(1)) for x in listed[1:]] == [
        ("2020-03-19", "0.1"),  # the evening before 00:00 UTC at Greenwich
        ("2020-03-20", f"{9 / 60:.1f}"),
    ]
    reduced = run("reduce", nights[1])
    seeing = np.array(reduced.column("seeing_free_unbiased_arcsec"))
    seeing = np.where(np.isnan(seeing), reduced.column("seeing_free_arcsec"), seeing)
    assert listed[2].text(2) == f"{np.median(seeing):.2f}″"
    assert review.date.text() == "2 nights, 2020-03-19 to 2020-03-20"
    reviewer.click(review.later)
    reviewer.qtbot.keyClick(review.night_list, Qt.Key.Key_Down)
    assert (review.date.text(), len(rows(reviewer))) == ("Night of 2020-03-20", 9)
    review.view.remarks.refined_wanted.emit()
    reviewer.wait(lambda: review.view.results.method == "refined")
    assert len(rows(reviewer)) == 9

    night, suggested = reviewer.turn_to(reviewer.window.night), []
    reviewer.wait(lambda: len(night.overview.results.rows) == 9)
    monkeypatch.setattr(QFileDialog, "exec", lambda x: suggested.extend(x.selectedFiles()))
    reviewer.click(night.exports["Report…"])
    assert suggested[0].endswith("/2020-03-20_report.pdf")


def test_a_followed_night_shows_the_flux_and_its_writers_conditions(sit_down, tmp_path):
    (folder := tmp_path / "2020-03-19").mkdir()
    (folder / "200319-mass.stm").write_text(long_night(3))
    (folder / "night.log").write_text("2020-03-20 00:01:00 WARNING The <b>star</b> is lost.\n")
    lost = {"name": "star_lost", "level": "warning", "cause": "The <b>star</b> is lost"}
    lost |= {"remedy": "Wait for it.", "since_utc": "2020-03-20T00:01:00Z"}
    latest = {"conditions": [lost], "updated_utc": "2020-03-20T00:03:00Z"}
    (tmp_path / "latest.json").write_text(json.dumps(latest))
    observer = sit_down()
    review = opened(observer, tmp_path, 3, follow=True)
    observer.wait(review.writer.isVisible)
    assert review.writer.toPlainText() == "Since 00:01 UTC: The <b>star</b> is lost. Wait for it."
    assert review.view.stack.strips["flux"].reading == f"{rows(observer)[-1].flux[3]:.0f} /ms"
    assert "The <b>star</b> is lost." in [mark.words for mark in review.view.stack.axis.marks]
    bar, line = observer.window.tool_bar, observer.window.status_line
    observer.wait(lambda: bar.star.text() == "Following · Test · airmass 1.22")
    assert line.record.text() == str(folder / "200319-mass.stm")
    os.utime(tmp_path / "latest.json", (0, 0))
    observer.wait(lambda: "silent since 2020-03-20 00:03:00" in review.writer.toPlainText())
    observer.click(review.follow)
    observer.wait(lambda: line.record.text() == "Not recording")
    assert not review.writer.isVisible()


def test_a_file_that_cannot_be_read_leaves_the_night_on_screen(sit_down, nights, tmp_path):
    observer = sit_down()
    review = opened(observer, nights[0], 6)
    review.open([tmp_path / "gone.stm"])
    observer.wait(lambda: "gone.stm: there is no such file" in observer.alert)
    assert (len(rows(observer)), review.subject) == (6, str(nights[0]))


def test_profiles_without_layers_show_with_what_was_assumed(reviewer, tmp_path):
    (tmp_path / "20210305_mass.dat").write_text("2021 3 4 20 30 0 0.4\n2021 3 4 20 31 0 0.5\n")
    review = opened(reviewer, tmp_path, 2)
    assert review.view.seeing.free.line.getData()[1].tolist() == [0.4, 0.5]
    assert review.view.stack.no_layers.isVisible()
    assert "Hawaii time" in review.notes.toPlainText()
    assert not review.method.isEnabled()


def test_following_goes_through_half_lines_and_on_to_the_next_night(reviewer, tmp_path):
    text, path = PAIR.read_text(), tmp_path / "200319-mass.stm"
    cut = text.index("m 2020-03-20 00:01:40") + 90
    path.write_text(text[:cut])
    review = opened(reviewer, tmp_path, 1, follow=True)
    with path.open("a") as file:
        file.write(text[cut:])
    reviewer.wait(lambda: len(rows(reviewer)) == 3)
    assert [x.samples for x in rows(reviewer)] == [60] * 3
    assert review.notes.toPlainText() == ""
    assert "stale" in review.view.headline.when.value.text()
    (tmp_path / "200320-mass.stm").write_text(long_night(6, 1))
    reviewer.wait(lambda: len(rows(reviewer)) == 6)
    assert review.subject.endswith("200320-mass.stm")
    assert review.follow.isChecked()


def summarised(observer, path, count):
    opened(observer, path, count)
    night = observer.turn_to(observer.window.night)
    observer.wait(lambda: len(night.overview.results.rows) == count)
    return night


def test_the_night_page_plots_and_saves_what_the_commands_print(
    sit_down, nights, run, choose_file, tmp_path
):
    observer = sit_down()
    night, reduced = summarised(observer, nights[1], 9), run("reduce", nights[1])
    levels, shares = night.view.integrals["theta0_arcsec"].line.getData()
    assert levels[1::2] == pytest.approx(sorted(reduced.column("theta0_arcsec")), rel=1e-5)
    assert shares[1::2] == pytest.approx(np.arange(1, 10) / 9)
    median = night.view.profile.points.getData()[0][-1] * 1e-14
    assert median == pytest.approx(np.median(reduced.column("J_22km")), rel=1e-5, abs=0)
    assert night.overview.chi2 is None  # N3 is damped

    stats = run("stats", nights[1], "--ao-profile", tmp_path / "ao.csv")
    saved = {"Quartiles…": stats.out, "Results…": reduced.out}
    for name, expected in (saved | {"AO profile…": (tmp_path / "ao.csv").read_text()}).items():
        choose_file(tmp_path / "saved.csv")
        observer.click(night.exports[name])
        assert (tmp_path / "saved.csv").read_text() == expected
    choose_file(nights[0])
    observer.click(night.exports["Results…"])
    observer.wait(lambda: "overwrite observed data" in observer.alert)


def test_r2_is_set_against_chi2_where_nothing_is_damped(reviewer, nights):
    reviewer.window.review.method.setCurrentIndex(reviewer.window.review.method.findData("n1"))
    night = summarised(reviewer, nights[0], 6)
    levels, shares = night.view.r2.other.getData()
    assert shares[0] == 0 < shares[-1]
    assert levels[-1] > night.overview.r2.max()


def test_plots_are_saved_as_pictures(reviewer, nights, tmp_path):
    plot = summarised(reviewer, nights[0], 6).view.layers
    plot.save(tmp_path / "layers.png")
    plot.save(tmp_path / "layers.svg")
    assert QImage(str(tmp_path / "layers.png")).size() == plot.size()
    assert ">5.6</text>" in (tmp_path / "layers.svg").read_text()


def test_the_report_is_a_pdf_of_two_pages(reviewer, nights, choose_file, tmp_path):
    night = summarised(reviewer, nights[0].rename(tmp_path / "a&b <i>.stm"), 6)
    choose_file(tmp_path / "report.pdf")
    reviewer.click(night.exports["Report…"])
    pages = PdfReader(tmp_path / "report.pdf").pages
    first, second = (" ".join(page.extract_text().split()) for page in pages)
    assert "<i>.stm" in first
    assert "Good rows: 6 of 6" in first
    assert "Share of the time below J" in second


def test_a_strong_layers_wind_stands_beside_it(reviewer):
    view = opened(reviewer, SKIES / "jet", 3).view
    speeds = [int(x.toPlainText().split()[0]) for x in view.profile.winds if x.isVisible()]
    assert max(speeds) == pytest.approx(40, rel=0.1)


def test_a_night_that_ends_in_a_stub_opens_on_its_last_good_minute(reviewer, nights):
    lines = nights[0].read_text().splitlines(keepends=True)
    nights[0].write_text("".join(lines[:-55]))
    view = opened(reviewer, nights[0], 6).view
    *_, good, stub = view.results.rows
    assert (stub.flags, view.selected) == (("few_samples",), good)
    view.show_time(stub.time_s + 10)  # a live night must show that its latest minute is bad
    assert view.selected is stub
