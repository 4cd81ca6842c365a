import re

import pytest
from PySide6.QtCore import QUrl

from massgui.files.instrument.reading import default_instrument
from massgui.observing.conditions import Condition, Level, Trouble
from massgui.observing.events import Notice
from massgui.observing.status import LinkState, Status
from massgui.sky.stars import bright_stars, find_star
from massgui.ui.help.viewer import ManualViewer
from massgui.ui.theme import use_theme
from massgui.ui.widgets.banner import Banner
from tests.massgui.support.rig import MIDNIGHT

SITE = default_instrument().site
SAIPH = find_star("Saiph", bright_stars())
CAUSE = "/dev/ttyUSB0: the <b>port</b> has gone; plug the cable back in"


@pytest.fixture
def banner(qtbot):
    use_theme(False)
    qtbot.addWidget(widget := Banner())
    widget.resize(1354, widget.height())
    widget.show()
    return widget


def status_with(*troubles, **fields):
    conditions = tuple(Condition(x, CAUSE, MIDNIGHT) for x in troubles)
    return Status(time_s=MIDNIGHT, link=LinkState.CONNECTED, conditions=conditions, **fields)


def text_of(pane):
    return pane.toPlainText().replace("\N{NO-BREAK SPACE}", " ")


def entries(banner):
    return re.findall(r'href="entry:(\w+)"', banner.present.toHtml())


def test_a_condition_stays_while_it_holds_and_goes_when_it_ends(banner):
    status = status_with(Trouble.LINK_LOST)
    banner.show_status(status, SITE)
    banner.show_notices(Notice(MIDNIGHT, Level.ERROR, "raised", condition=status.conditions[0]))
    assert not banner.message.isVisible()
    banner.show_notices(Notice(MIDNIGHT, Level.WARNING, "The background is refused"))
    assert text_of(banner.message) == "Message at 19:30: The background is refused"
    assert "refused" not in text_of(banner.present)
    banner.dismiss_button.click()
    assert not banner.message.isVisible()
    assert f"Link lost: {CAUSE}. massgui keeps trying" in text_of(banner.present)
    banner.show_status(status_with(), SITE)
    assert text_of(banner.present) == "No alarms."


@pytest.mark.parametrize("message", ["", "A refusal.", "A very long refusal. " * 40])
@pytest.mark.parametrize("count", [0, 1, 2, 4, 8])
def test_every_condition_and_the_request_are_in_sight(qtbot, banner, count, message):
    troubles, height = list(Trouble)[: 3 * count : 3], banner.height()
    prompt = "Move the telescope to Saiph."
    banner.show_status(status_with(*troubles, prompt=prompt, sought=SAIPH), SITE)
    if message:
        banner.show_notices(Notice(MIDNIGHT, Level.ERROR, message))
    qtbot.wait(1)
    assert entries(banner) == [x.key for x in troubles]
    assert prompt in text_of(banner.present)
    if count <= 1:
        assert "RA 05:47:45 Dec -09:40:11 (J2000)" in text_of(banner.present)
    if 1 <= count <= 2:
        assert CAUSE in text_of(banner.present)
    assert banner.height() == height
    assert banner.present.verticalScrollBar().maximum() == 0
    assert not message or banner.message.verticalScrollBar().maximum() == 0
    assert banner.present.toolTip().count("has gone") == count


def test_a_condition_leads_to_its_entry_in_the_manual(banner):
    banner.show_status(status_with(Trouble.STAR_LOST), SITE)
    banner.present.anchorClicked.emit(QUrl(f"entry:{entries(banner)[0]}"))
    assert banner.findChild(ManualViewer).text.textCursor().selectedText() == "star_lost"


def test_the_bell_rings_once_for_each_new_condition(banner, monkeypatch):
    rings = []
    monkeypatch.setattr("PySide6.QtWidgets.QApplication.beep", lambda: rings.append(1))
    banner.sound = True
    both = (Trouble.LINK_LOST, Trouble.STAR_LOST)
    for troubles in (both[:1], both[:1], both, both[1:], ()):
        banner.show_status(status_with(*troubles), SITE)
    assert len(rings) == 2
