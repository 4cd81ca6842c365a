import signal
import subprocess
import sys
import time

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QApplication

from massgui.observing import commands
from massgui.observing.conditions import Condition, Trouble
from massgui.observing.status import LinkState, MountState, Status, Voltage
from massgui.ui.actions import can_stop
from tests.massgui.support.rig import quick_instrument
from tests.massgui.ui.fixtures import PATIENCE_S


def close_from_the_title_bar(observer):
    QApplication.sendEvent(observer.window.windowHandle(), QCloseEvent())
    observer.look()


def test_nothing_ends_a_run_or_loses_an_edit_without_a_question(sit_down_in_virtual_time, qtbot):
    observer = sit_down_in_virtual_time(quick_instrument(accumulation_s=10))
    window, rig = observer.window, observer.rig
    observer.observe(rows=1)
    slips = (
        window.engine_actions.connection.trigger,
        window.engine_actions.start_demo,
        window.quit,
    )
    for slip in (*slips, lambda: close_from_the_title_bar(observer)):
        slip()
        assert "A run is on" in observer.question.text.text()
        qtbot.keyClick(observer.question, Qt.Key.Key_Return)
        rig.wait(0.1)
        assert not observer.question
        assert window.isVisible()
        assert isinstance(rig.status.task, commands.Observe)

    observer.press("Disconnect")
    observer.click(observer.question.yes)
    observer.wait(lambda: rig.status.link is LinkState.DISCONNECTED and not rig.status.task)
    assert not rig.emulator.high_voltage
    observer.type(window.instrument.form.fields["magnification"].edits[0], "15")
    window.quit()
    assert observer.question.text.text().startswith("The Instrument page has edits")
    observer.question.reject()
    window.instrument.undo()
    close_from_the_title_bar(observer)
    assert not window.isVisible()


def test_a_voltage_that_may_be_on_is_seen_before_the_window_goes(sit_down_in_virtual_time):
    observer = sit_down_in_virtual_time(quick_instrument(accumulation_s=10))
    window, rig = observer.window, observer.rig
    observer.observe(rows=1)
    rig.switches.cable_pulled = True
    window.quit()
    observer.click(observer.question.yes)
    assert observer.question.windowTitle() == "The high voltage may still be on"
    assert window.isVisible()
    observer.click(observer.question.no)
    assert observer.present.startswith("■ Voltage unknown")

    observer.press("Connect")  # in vain; Stop acknowledges the failure, but not the danger
    observer.wait(lambda: "command_failed" in rig.conditions)
    observer.press("Stop")
    observer.wait(lambda: "command_failed" not in rig.conditions)
    assert observer.present.startswith("■ Voltage unknown")
    rig.switches.cable_pulled = False
    observer.press("Connect")
    observer.wait(lambda: observer.present == "No alarms." and not rig.status.task)
    assert not rig.emulator.high_voltage
    window.quit()
    assert not window.isVisible()


def holding(trouble):
    return {"conditions": (Condition(trouble, "", 0.0),)}


@pytest.mark.parametrize(
    ("state", "enabled"),
    [
        ({}, False),
        ({"task": commands.Observe()}, True),
        ({"task": commands.Stop(), "voltage": Voltage.ON}, False),
        ({"voltage": Voltage.SETTLING}, True),
        ({"voltage": Voltage.UNKNOWN, "link": LinkState.LOST}, True),
        ({"voltage": Voltage.UNKNOWN, "link": LinkState.DISCONNECTED}, False),
        ({"mount": MountState.SLEWING}, True),
        ({"mount": MountState.TRACKING}, False),
        (holding(Trouble.TOO_MUCH_LIGHT), True),
        (holding(Trouble.COMMAND_FAILED), True),
        (holding(Trouble.CAMERA_LOST), False),
    ],
)
def test_stop_is_offered_only_when_it_can_do_something(state, enabled):
    idle = {"link": LinkState.CONNECTED, "voltage": Voltage.OFF}
    assert can_stop(Status(**idle | state)) is enabled


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_sigterm_ends_a_run_without_a_question_and_with_the_voltage_off(tmp_path):
    command = [sys.executable, "-m", "massgui", "--demo", "--speed=100", "--data-dir", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            deadline_s = time.monotonic() + PATIENCE_S
            while "High voltage 800 V" not in night_log(tmp_path):
                assert process.poll() is None
                assert time.monotonic() < deadline_s
                time.sleep(0.05)
            process.send_signal(signal.SIGTERM)
            _, errors = process.communicate(timeout=PATIENCE_S)
        finally:
            process.kill()
    assert (process.returncode, "massgui:" in errors) == (0, False)
    assert "High voltage off" in night_log(tmp_path).partition("High voltage 800 V")[2]


def night_log(data_dir):
    return "".join(path.read_text("utf-8") for path in data_dir.glob("emulated/*/night.log"))
