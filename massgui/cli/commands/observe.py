"""`massgui observe`."""

import math
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from itertools import dropwhile
from pathlib import Path
from typing import Any, TextIO

from massgui.cli.brief import brief
from massgui.cli.options import chosen_instrument, warn
from massgui.cli.signals import on_signals
from massgui.errors import InputError, file_error
from massgui.files.plain.atomic import check_output
from massgui.files.results import Row, header_text, rows_text
from massgui.files.settings import Settings, default_data_dir
from massgui.files.star_list import read_star_list
from massgui.observing.engine import Done, Engine, Procedure
from massgui.observing.events import Level, Mailbox, Notice
from massgui.observing.procedures.night import observe
from massgui.observing.procedures.scenario import parse_scenario, run_scenario
from massgui.observing.status import Status, Voltage
from massgui.observing.wiring.choice import chosen_wiring
from massgui.observing.wiring.connection import DEMO_SPEED, NO_DEVICE
from massgui.observing.wishes import Wishes
from massgui.pipeline.live.restorer import Results
from massgui.remote.addresses import parse_listen
from massgui.remote.server import serve_if_asked
from massgui.sky.catalogue import find_star


def run(args: Namespace) -> int:
    wishes = Wishes(chosen_instrument(args), args.data_dir or default_data_dir())
    heed_options(wishes, args)
    plan = _plan(args)
    settings = Settings(args.port, commands=args.commands or "", **telescope_options(args))
    if not (plan or settings.mount):  # a robot points the telescope itself
        settings.mount = NO_DEVICE
    wiring = chosen_wiring(settings, wishes, args.speed or DEMO_SPEED)
    ending = threading.Event()
    with _growing(args.output) as table, on_signals(ending.set), Engine(wishes) as engine:
        printer, done = _Printer(engine, table), engine.connect(wiring)
        if printer.follow(done, ending):
            printer.started_s = engine.status.time_s
            remote = serve_if_asked(engine, lambda: wiring, args.listen or "", args.allow or "")
            with remote or nullcontext():
                done = engine.run("Observing", plan) if plan else done
                printer.follow(done if plan else Done(), ending)
        engine.close()
        printer.print_events()
    return int(done.exception() is not None or engine.status.voltage is not Voltage.OFF)


def telescope_options(args: Namespace) -> dict[str, Any]:
    if args.indi and not (args.camera or args.mount):
        raise InputError(f"--indi needs --camera or --mount; massgui indi {args.indi} lists them")
    return {name: vars(args)[name] for name in ("indi", "camera", "mount") if vars(args)[name]}


def heed_options(wishes: Wishes, args: Namespace) -> None:
    wishes.dome_closed = args.dome_closed
    wishes.raw_counts |= args.raw_counts
    wishes.stars = read_star_list(args.stars, warn) if args.stars else wishes.stars
    wishes.star = find_star(args.star, wishes.stars) if args.star else None
    if args.listen:
        parse_listen(args.listen)


def _plan(args: Namespace) -> Procedure | None:
    """None if a robot is to say what to do."""
    if args.scenario is not None:
        if args.duration:
            raise InputError("--scenario sets the duration itself; leave --duration out")
        return partial(run_scenario, steps=parse_scenario(args.scenario), rest=True)
    if args.listen and not (args.duration or args.nights):
        return None
    return partial(observe, duration_s=args.duration or math.inf, nights=args.nights or 0)


@contextmanager
def _growing(path: Path | None) -> Iterator[TextIO]:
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


class _Printer:
    """New rows go to the table; notices and prompts go to standard error."""

    def __init__(self, engine: Engine, table: TextIO) -> None:
        self._table, self._mailbox = table, Mailbox()
        self.started_s = -math.inf  # earlier rows are those of an earlier run
        self._printed = 0  # by number, since the clock may be set back
        self._first: Row | None = None
        self._prompt, self._has_header = "", False
        engine.board.listen(self._mailbox)

    def follow(self, done: Done, ending: threading.Event) -> bool:
        """Whether the command came to its end."""
        while not done.done() and not ending.is_set():
            self.print_events(wait_s=0.1)
        return not ending.is_set() and done.exception() is None

    def print_events(self, wait_s: float = 0.0) -> None:
        for event in self._mailbox.drain(wait_s):
            match event:
                case Notice(level=Level.ERROR):
                    print(f"massgui: {event.text}", file=sys.stderr)
                case Notice():
                    print(event, file=sys.stderr)
                case Status(prompt=prompt) if prompt != self._prompt:
                    self._prompt = prompt
                    if prompt:
                        print(f">>> {prompt}", file=sys.stderr)
                case Results(heights_km=heights_km) if heights_km:
                    self._print_rows(event)

    def _print_rows(self, results: Results) -> None:
        rows = list(dropwhile(lambda row: row.time_s <= self.started_s, results.rows))
        if self._first and not (rows and rows[0].time_s == self._first.time_s):
            self._printed = 0  # another night
        new = rows[self._printed :]
        if self._table.isatty():
            self._table.writelines(map(brief, new))
        else:
            self._table.write(header_text(results.heights_km) * (not self._has_header))
            self._table.write(rows_text(new))
        self._table.flush()
        self._has_header, self._printed, self._first = True, len(rows), next(iter(rows), None)
