"""Running commands in this process, and nights to run them on."""

import csv
import io
from dataclasses import dataclass
from datetime import datetime, timedelta

from tests.restoration.support.reference import SKIES

SKY_NAMES = sorted(x.name for x in SKIES.iterdir() if x.is_dir())
PAIR = SKIES / "pair" / "night.stm"


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))

    def column(self, name):
        return [float(row[name] or "nan") for row in self.rows]

    def refused(self, *words):
        lines = self.err.splitlines()
        return self.status != 0 and len(lines) == 1 and all(word in lines[0] for word in words)


def moved(text, seconds):
    """The lines of a .stm file, so much later."""

    def later(line):
        time = datetime.fromisoformat(line[2:21]) + timedelta(seconds=seconds)
        return f"{line[:2]}{time}{line[21:]}"

    return "".join(map(later, text.splitlines(keepends=True)))


def long_night(minutes, days_later=0):
    """The sky `pair` over and over, under a star at the pole, whose airmass stays the same."""
    head, mark, body = PAIR.read_text().partition("M 2020-03-20 00:00:00 Normal")
    head = head.replace("Latitude = 0 0 0", "Latitude = 55 0 0").replace("34 35 0 0", "34 90 0 0")
    sky = head[head.index("M 2020-03-19 23:59:49") :]
    body = "".join((mark + body).splitlines(keepends=True)[: 3 * 61])
    parts, start_s = [moved(head, 86400 * days_later)], 86400 * days_later
    for repeat in range(-(-minutes // 3)):
        if repeat and not repeat % 20:
            parts.append(moved(sky, start_s := start_s + 11))
        parts.append(moved(body, start_s))
        start_s += 180
    return "".join(parts)
