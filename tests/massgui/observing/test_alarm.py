import json
import shlex
import sys
from contextlib import closing

import pytest

from massgui.errors import InputError
from massgui.observing.alarm import AlarmCommand, parse_alarm_command
from massgui.observing.bus import EventBus
from massgui.observing.clock import UtcClock
from massgui.observing.conditions import Trouble
from massgui.observing.status import ObservingRequest
from tests.massgui.support.rig import quick_instrument

PAGER = "import shutil, sys; shutil.copyfileobj(sys.stdin, open(sys.argv[1], 'a'))"


@pytest.fixture
def page(tmp_path):
    """Raise conditions with an alarm command at work, and return the processes that it starts."""

    def raise_all(code, *conditions):
        bus = EventBus(ObservingRequest(quick_instrument(), tmp_path), UtcClock())
        command = shlex.join([sys.executable, "-c", code, str(tmp_path / "pages")])
        alarm, processes = AlarmCommand(parse_alarm_command(command), bus), []
        alarm._reap = lambda: processes.extend(
            alarm._running.popitem()[0] for _ in [*alarm._running]
        )
        with closing(alarm):
            for trouble, cause in conditions:
                bus.raise_condition(trouble, cause)
                bus.clear_condition(trouble)
        return processes

    return raise_all


def test_an_alarm_reaches_the_command_once_and_as_data(page, tmp_path):
    cause = f"$(touch {tmp_path}/ran); `id` \"quoted\" 'too'"
    alarms = [
        (Trouble.LINK_LOST, cause),
        (Trouble.STAR_LOST, "a warning"),
        (Trouble.LINK_LOST, "x"),
    ]
    (process,) = page(PAGER, *alarms)
    assert process.wait(60) == 0
    told = json.loads((tmp_path / "pages").read_text())
    assert (told["name"], told["level"], told["cause"]) == ("link_lost", "error", cause)
    assert not (tmp_path / "ran").exists()


def test_a_command_that_hangs_holds_up_no_later_alarm(page):
    hang = "import threading; threading.Event().wait()"
    processes = page(hang, (Trouble.LINK_LOST, "x" * 200_000), (Trouble.MOUNT_LOST, "y"))
    running = [x.poll() is None for x in processes]
    for process in processes:
        process.kill()
        process.wait()
    assert running == [True, True]


@pytest.mark.parametrize("text", ["", "no-such-pager now", "mail 'unclosed"])
def test_a_command_that_cannot_run_is_refused_at_the_start(text):
    with pytest.raises(InputError, match="--on-alarm"):
        parse_alarm_command(text)
