"""What `massgui observe` prints while it runs: rows, notices and requests to the observer."""

import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import dropwhile
from pathlib import Path
from typing import TextIO

from massgui.errors import file_error
from massgui.files.plain.atomic import check_output
from massgui.files.results import header_text, rows_text
from massgui.models.row import Row
from massgui.observing.bus import Mailbox
from massgui.observing.conditions import Level
from massgui.observing.engine import Engine
from massgui.observing.events import Notice
from massgui.observing.job import Done
from massgui.observing.status import Status
from massgui.pipeline.flags import in_words
from massgui.pipeline.live.restorer import RestoredNight
from massgui.sky.coordinates import Coordinates
from massgui.sky.times import stamp


@contextmanager
def open_table(path: Path | None) -> Iterator[TextIO]:
    """Open the file of `-o` for rows that come one by one, or give standard output."""
    if path is None:
        yield sys.stdout
        return
    check_output(path)
    try:
        file = path.open("w", encoding="utf-8", newline="")
    except OSError as error:
        raise file_error(path, error) from error
    with file:
        yield file


class EventPrinter:
    """Prints the engine's events: new rows to the table, and the rest to standard error."""

    def __init__(self, engine: Engine, table: TextIO) -> None:
        self._engine = engine
        self._table = table
        self._mailbox = Mailbox()
        self.started_s = -math.inf  # earlier rows are those of an earlier run
        self._printed = 0  # by number, since the clock may be set back
        self._first: Row | None = None
        self._prompt = ""
        self._has_header = False
        engine.bus.subscribe(self._mailbox)

    def follow(self, done: Done, ending: threading.Event) -> bool:
        """Print events until the task is done or a signal comes. Return whether it went well."""
        while not done.done() and not ending.is_set():
            self.print_events(wait_s=0.1)
        return not ending.is_set() and done.exception() is None

    def print_events(self, wait_s: float = 0.0) -> None:
        """Print the events that have come, after waiting `wait_s` at most for the first."""
        for event in self._mailbox.drain(wait_s):
            match event:
                case Notice(level=Level.ERROR):
                    print(f"massgui: {event.text}", file=sys.stderr)
                case Notice():
                    print(event, file=sys.stderr)
                case Status(prompt=prompt) if prompt != self._prompt:
                    self._prompt = prompt
                    if prompt:
                        self._print_prompt(event)
                case RestoredNight(heights_km=heights_km) if heights_km:
                    self._print_rows(event)

    def _print_prompt(self, status: Status) -> None:
        print(f">>> {status.prompt}", file=sys.stderr)
        if status.sought:
            site = self._engine.request.instrument.site
            print(f">>> {Coordinates.of(status.sought, site, status.time_s)}", file=sys.stderr)

    def _print_rows(self, results: RestoredNight) -> None:
        rows = list(dropwhile(lambda row: row.time_s <= self.started_s, results.rows))
        if self._first and not (rows and rows[0].time_s == self._first.time_s):
            self._printed = 0  # another night
        new = rows[self._printed :]
        if self._table.isatty():
            self._table.writelines(map(_summary_line, new))
        else:
            if not self._has_header:
                self._table.write(header_text(results.heights_km))
            self._table.write(rows_text(new))
        self._table.flush()
        self._has_header = True
        self._printed = len(rows)
        self._first = next(iter(rows), None)


def _summary_line(row: Row) -> str:
    """Return the main figures of a row in one line, for a person at a terminal."""
    figures = {
        'free {:.2f}"': row.seeing_free_arcsec.value,
        'unbiased {:.2f}"': row.seeing_free_unbiased_arcsec.value,
        'total {:.2f}"': row.seeing_total_arcsec.value,
        'theta0 {:.2f}"': row.theta0_arcsec.value,
        "tau0 {:.1f} ms": row.tau0_ms.value,
        "height {:.1f} km": row.mean_height_km,
        "R2 {:.1f}": row.r2,
    }
    parts = [form.format(value) for form, value in figures.items() if math.isfinite(value)]
    if flags := row.flags + row.dimm_flags:
        parts.append(f"flagged: {in_words(flags)}")
    return f"{stamp(row.time_s)} RESULT  {', '.join(parts)}\n"
