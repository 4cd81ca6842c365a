"""A stand-in for a Meade Autostar handset on a pseudo-terminal, for INDI's real LX200 driver."""

import os
import re
import select
import threading
import time
from datetime import UTC, datetime

AUTOSTAR = "LX200 Autostar"
_COMMAND = re.compile(rb"\x06|:[^#]*#")
_FIXED_REPLIES = {"Gc": "24#", "GM": "Site#", "GT": "60.1#", "GG": "+00#"}


class Handset:
    """A slew lasts until the test calls `arrive`, unless `slews_at_once` is set."""

    def __init__(self, latitude_deg=38.67, longitude_deg=66.9):
        self.ra_hours, self.dec_deg = 5.0, 20.0
        self.alignment = "P"  # "L", for land, stops the tracking
        self.knows_land = True
        self.slewing = self.parked = self.dead = self.slews_at_once = False
        self.goto_reply = "0"
        self.clock_error_s = 0.0
        self.lose_reply_to = None
        self.garbles = False  # the driver then fails at once, and not after its 5 s
        self.commands = []
        self._site = latitude_deg, -longitude_deg % 360  # Meade counts westward
        self._target = [self.ra_hours, self.dec_deg]
        self._moved_s = time.monotonic()
        self._master, self._slave = os.openpty()
        self.port = os.ttyname(self._slave)
        self._closing = False
        self._thread = threading.Thread(target=self._serve, name="handset")
        self._thread.start()

    @property
    def tracking(self):
        return self.alignment != "L" and not self.parked

    def arrive(self):
        self.ra_hours, self.dec_deg = self._target
        self.slewing = False

    def close(self):
        self._closing = True
        self._thread.join()
        os.close(self._master)
        os.close(self._slave)

    def _serve(self):
        pending = b""
        while not self._closing:
            if select.select([self._master], [], [], 0.05)[0]:
                pending += os.read(self._master, 1024)
            while match := _COMMAND.search(pending):
                pending = pending[match.end() :]
                command = match[0].decode("latin-1").strip(":#")
                self.commands.append(command)
                if command == self.lose_reply_to:
                    self.lose_reply_to = None
                elif not (self.dead or self.parked):  # a parked Autostar sleeps
                    self._drift()
                    os.write(self._master, (self._report(command) or self._obey(command)).encode())

    def _drift(self):
        before_s, self._moved_s = self._moved_s, time.monotonic()
        if not self.tracking:
            self.ra_hours = (self.ra_hours + (self._moved_s - before_s) / 3590.17) % 24

    def _report(self, command):
        clock = datetime.fromtimestamp(time.time() + self.clock_error_s, UTC)
        replies = _FIXED_REPLIES | {
            "\x06": self.alignment,
            "GR": _sexagesimal(self.ra_hours, "{1:02}:{2:02}:{3:02}#"),
            "GD": _sexagesimal(self.dec_deg, "{0}{1:02}*{2:02}:{3:02}#"),
            "Gt": _sexagesimal(self._site[0], "{0}{1:02}*{2:02}#"),
            "Gg": _sexagesimal(self._site[1], "{1:03}*{2:02}#"),
            "GL": f"{clock:%H:%M:%S}#",
            "GC": f"{clock:%m/%d/%y}#",
            "D": "|#" if self.slewing else "#",
        }
        if self.garbles:
            replies["GR"] = "?#"
        return "Autostar#" if command.startswith("GV") else replies.get(command)

    def _obey(self, command):
        if command[:2] in ("Sr", "Sd"):
            whole, minutes, seconds = map(int, re.findall(r"\d+", command))
            value = whole + minutes / 60 + seconds / 3600
            self._target[("Sr", "Sd").index(command[:2])] = -value if "-" in command else value
        if command.startswith("S"):
            return "1"
        if command == "MS":
            self.slewing = self.goto_reply == "0"
            if self.slewing and self.slews_at_once:
                self.arrive()
            return self.goto_reply
        if command == "Q":
            self.slewing = False
        elif command == "hP":
            self.parked = True
        elif command in ("AP", "AA") or (command == "AL" and self.knows_land):
            self.alignment = command[1]
        return ""


def _sexagesimal(value, layout):
    minutes, seconds = divmod(round(abs(value) * 3600), 60)
    return layout.format("-" if value < 0 else "+", *divmod(minutes, 60), seconds)
