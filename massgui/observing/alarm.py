"""`--on-alarm`: a site's own command, started whenever a condition of the level ERROR is raised."""

import json
import os
import shlex
import shutil
import subprocess
import threading
import time
from contextlib import suppress
from dataclasses import asdict

from massgui.errors import InputError, quoted
from massgui.observing.bus import EventBus, Mailbox
from massgui.observing.conditions import Condition, Level, Trouble
from massgui.observing.events import Notice
from massgui.observing.recording.side_files import reported

_QUIET_S = 600.0  # a trouble that comes and goes pages once in this time
_LONGEST_RUN_S = 60.0
_CLOSING_PATIENCE_S = 3.0
_LONGEST_CAUSE = 500  # so that the message always fits into a pipe


def parse_alarm_command(text: str) -> list[str]:
    """Split a command into its words as a shell would, and check it. Raises InputError."""
    try:
        words = shlex.split(text, posix=os.name == "posix")
    except ValueError as error:
        raise InputError(f"--on-alarm {quoted(text)}: {error}; check its quotes") from error
    if not words or not shutil.which(words[0]):
        raise InputError(
            f"--on-alarm {quoted(text)}: there is no such program, or it may not be run; "
            "give its full path"
        )
    return words


class AlarmCommand:
    """Starts the site's command for each new error on the bus, until it is closed.

    The condition goes to the command's standard input as JSON. No shell ever sees it.
    """

    def __init__(self, words: list[str], bus: EventBus) -> None:
        self._words = words
        self._bus = bus
        self._mailbox = Mailbox(kinds=(Notice,))
        self._paged_at_s: dict[Trouble, float] = {}
        self._running: dict[subprocess.Popen[bytes], float] = {}  # with when each was started
        self._closing = False
        bus.subscribe(self._mailbox)
        self._thread = threading.Thread(target=self._run, name="alarm", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Send the last alarms. A command that is still running is left to end by itself."""
        self._closing = True
        self._thread.join(_CLOSING_PATIENCE_S)
        self._bus.unsubscribe(self._mailbox)

    def _run(self) -> None:
        last_round = False
        while not last_round:
            last_round = self._closing
            for notice in self._mailbox.drain(0.0 if last_round else 0.2):
                if isinstance(notice, Notice) and notice.condition and notice.level is Level.ERROR:
                    self._page(notice.condition)
            self._reap()
        for process in self._running:
            process.returncode = 0  # it is meant to outlive us, so Python need not warn

    def _page(self, condition: Condition) -> None:
        now_s = time.monotonic()
        if now_s < self._paged_at_s.get(condition.trouble, -_QUIET_S) + _QUIET_S:
            return
        self._paged_at_s[condition.trouble] = now_s
        values = asdict(reported(condition)) | {"cause": condition.cause[:_LONGEST_CAUSE]}
        try:
            process = subprocess.Popen(
                self._words,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        except OSError as error:
            self._bus.notify(f"The alarm command cannot be started: {error}", Level.WARNING)
            return
        self._running[process] = now_s
        assert process.stdin
        with suppress(OSError), process.stdin:  # it need not read
            process.stdin.write(json.dumps(values, indent=1).encode() + b"\n")

    def _reap(self) -> None:
        for process, started_s in list(self._running.items()):
            if process.poll() is not None:
                del self._running[process]
                if process.returncode:
                    text = f"The alarm command has ended with status {process.returncode}."
                    self._bus.notify(text, Level.WARNING)
            elif time.monotonic() > started_s + _LONGEST_RUN_S:
                process.kill()
