import json
import multiprocessing
import os
import queue
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from PySide6.QtGui import QImage

from massgui.errors import InputError
from massgui.files.night_status import ReportedCondition
from massgui.pipeline.live.restorer import RestoredNight
from massgui.ui.publishing import publisher
from massgui.ui.publishing.page import Snapshot, page_html
from massgui.ui.publishing.publisher import Publisher, write_files
from tests.massgui.support.commands import PAIR
from tests.massgui.support.rows import made_up_night

NOTHING_YET = Snapshot(name="MASS", results=RestoredNight(), conditions=(), now_s=0.0)


def snapshot(night, late_s=10, **changes):
    return replace(NOTHING_YET, results=night, now_s=night.rows[-1].time_s + late_s, **changes)


def body(page):
    """The page as another program reads it."""
    markup = page[page.index("<body>") : page.index("<script>")].replace(" hidden>", ">")
    return ElementTree.fromstring(markup.replace('night">', 'night"/>') + "</body>")


def test_the_page_the_picture_and_latest_json_agree(qapp, tmp_path):
    night = made_up_night(30)
    write_files(tmp_path / "www", snapshot(night))
    page = body((tmp_path / "www" / "index.html").read_text("utf-8"))
    latest = json.loads((tmp_path / "www" / "latest.json").read_text())
    figures = {x.findtext("dt"): x.findtext("dd") for x in page.iter("div")}
    assert figures["Free seeing, unbiased"] == f"{latest['seeing_free_unbiased_arcsec']:.2f}″"
    assert (latest["time_utc"], latest["conditions"]) == ("2020-03-20T19:29:30Z", [])
    assert "EMULATED" in "".join(page.itertext())
    picture = QImage(str(tmp_path / "www" / page.find("img").get("src").partition("?")[0]))
    assert picture.width() == 960
    layers = {picture.pixel(x, 150) for x in range(100, 800, 10)}
    assert len(layers) > 15


def test_users_text_stays_text():
    odd = "<i>$name</i> & co"
    lost = ReportedCondition("star_lost", '"><i>', odd, "Wait.", "2020-03-20T19:01:00Z")
    night = made_up_night(2, at_0={"star": odd}, at_1={"flags": (odd,)})
    page = body(page_html(snapshot(night, name=odd, conditions=(lost,)), False, 0))
    assert list(page.iter("i")) == []
    assert "".join(page.itertext()).count(odd) == 4


def test_rejected_and_old_figures_are_not_shown_as_the_present():
    night = made_up_night(10, at_9={"flags": ("no_star",)})
    fresh, old = (body(page_html(snapshot(night, late_s), False, 0)) for late_s in (10, 600))
    assert "rejected: no star in the field" in "".join(fresh.itertext())
    assert fresh.findtext(".//dd") == f"{night.rows[8].seeing_free_unbiased_arcsec.value:.2f}″"
    assert [page.find("dl").get("class") for page in (fresh, old)] == ["fresh", "stale"]


@pytest.mark.parametrize("name", ["index.html", "latest.json"])
def test_a_sites_own_file_is_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("Our weather")
    with pytest.raises(InputError, match="massgui did not write this file"):
        write_files(tmp_path, NOTHING_YET)
    assert (tmp_path / name).read_text() == "Our weather"


def test_in_the_data_folder_latest_json_is_left_to_the_engine(tmp_path):
    write_files(tmp_path, replace(NOTHING_YET, data_folders=(tmp_path,)))
    assert [path.name for path in tmp_path.iterdir()] == ["index.html"]


def test_a_folder_that_never_answers_gives_one_warning_and_holds_nothing_up(tmp_path, monkeypatch):
    if not hasattr(os, "mkfifo"):
        pytest.skip("needs named pipes")
    os.mkfifo(tmp_path / "latest.json")  # writing to it waits for ever, as on a dead network disk
    monkeypatch.setattr(publisher, "_POLL_S", 0.01)
    monkeypatch.setattr(publisher, "_TIMEOUT_S", 0.3)
    warnings = queue.SimpleQueue()
    with Publisher(tmp_path, lambda: NOTHING_YET, warnings.put):
        assert "takes too long" in warnings.get(timeout=60)
    assert warnings.empty()
    assert multiprocessing.active_children() == []


def test_observe_publishes_its_last_row_without_a_display(run, tmp_path, monkeypatch):
    for name in ("QT_QPA_PLATFORM", "DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(publisher, "_POLL_S", 600)  # one update, at the end, is enough
    monkeypatch.setattr(publisher, "_TIMEOUT_AT_END_S", 120)
    demo = ["--port", "demo", "--camera", "none", "--speed", 1000, "--data-dir", tmp_path / "data"]
    ran = run("observe", *demo, "--accumulation", 20, "--duration", 20, "--publish", tmp_path)
    latest = json.loads((tmp_path / "latest.json").read_text())
    assert (ran.status, latest["time_utc"]) == (0, ran.rows[-1]["time_utc"])
    assert (tmp_path / "mass-night.png").read_bytes().startswith(b"\x89PNG")
    assert "massgui has ended" in (tmp_path / "index.html").read_text("utf-8")


def test_publish_asks_for_follow(run, tmp_path):
    assert run("open", PAIR, "--publish", tmp_path).refused("add --follow")
