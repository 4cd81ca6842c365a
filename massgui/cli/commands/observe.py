"""`massgui observe`."""

import math
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from itertools import dropwhile
from pathlib import Path
from typing import Any, TextIO

from massgui.cli.brief import brief
from massgui.cli.options import chosen_habits, chosen_instrument, tracing, warn
from massgui.cli.publishing import publishing_observed
from massgui.cli.signals import on_signals
from massgui.errors import InputError, file_error
from massgui.files.plain.atomic import check_output
from massgui.files.results import header_text, rows_text
from massgui.files.settings import Settings, default_data_dir
from massgui.files.star_list import read_star_list
from massgui.models.row import Row
from massgui.observing import commands
from massgui.observing.alarm import AlarmCommand, parse_alarm_command
from massgui.observing.bus import Mailbox
from massgui.observing.conditions import Level
from massgui.observing.connection import NO_DEVICE
from massgui.observing.demo import DEMO_PORT, DEMO_SPEED, chosen_factory
from massgui.observing.engine import Engine
from massgui.observing.events import Notice
from massgui.observing.job import Done
from massgui.observing.procedures.scenario import parse_scenario
from massgui.observing.request import ObservingRequest
from massgui.observing.status import Status, Voltage
from massgui.pipeline.live.restorer import RestoredNight
from massgui.remote.addresses import parse_listen
from massgui.remote.server import serve_if_asked
from massgui.sky.catalogue import find_star
from massgui.sky.coordinates import Coordinates


def run(args: Namespace) -> int:
    request = ObservingRequest(chosen_instrument(args), args.data_dir or default_data_dir())
    request, task = with_options(request, args), _task(args)
    settings = Settings(args.port, commands=args.commands or "", **telescope_options(args))
    if not (task or settings.mount):  # a robot points the telescope itself
        settings.mount = NO_DEVICE
    if args.habits and args.port.lower() != DEMO_PORT:
        raise InputError("--habits is for --port demo; otherwise give it to massgui emulate")
    ending = threading.Event()
    with (
        on_signals(ending.set),
        tracing(args.trace) as trace,
        Engine(request) as engine,
        alarms(engine, args),
        publishing_observed(args.publish, engine),
    ):
        factory = chosen_factory(
            settings, engine.bus, args.speed or DEMO_SPEED, chosen_habits(args)
        )
        if args.trace:
            factory = trace.attach(factory)
        with _closed_on(ending, engine), _growing(args.output) as table:
            printer = _Printer(engine, table)
            done = engine.send(commands.Connect(factory))
            if printer.follow(done, ending):
                printer.started_s = engine.status.time_s
                listen, allow = args.listen or "", args.allow or ""
                with serve_if_asked(engine, lambda: factory, listen, allow) or nullcontext():
                    done = engine.send(task) if task else done
                    printer.follow(done if task else Done(), ending)
            engine.close()
            printer.print_events()
    return int(done.exception() is not None or engine.status.voltage is not Voltage.OFF)


def telescope_options(args: Namespace) -> dict[str, Any]:
    if args.indi and not (args.camera or args.mount):
        raise InputError(f"--indi needs --camera or --mount; massgui indi {args.indi} lists them")
    return {name: vars(args)[name] for name in ("indi", "camera", "mount") if vars(args)[name]}


def with_options(request: ObservingRequest, args: Namespace) -> ObservingRequest:
    """Return the request as the command line changes it. Raises InputError for a bad option."""
    if args.listen:
        parse_listen(args.listen)
    stars = read_star_list(args.stars, warn) if args.stars else request.stars
    return replace(
        request,
        dome_closed=args.dome_closed,
        raw_counts=request.raw_counts or args.raw_counts,
        stars=stars,
        star=find_star(args.star, stars) if args.star else None,
    )


def alarms(engine: Engine, args: Namespace) -> AbstractContextManager[object]:
    """Start the command of `--on-alarm` at each alarm, if one is given."""
    if args.on_alarm is None:
        return nullcontext()
    return AlarmCommand(parse_alarm_command(args.on_alarm), engine.bus)


def _task(args: Namespace) -> commands.Task | None:
    """Return what to do, or None if a robot is to say."""
    if args.scenario is not None:
        if args.duration:
            raise InputError("--scenario sets the duration itself; leave --duration out")
        return commands.RunScenario(parse_scenario(args.scenario))
    if args.listen and not (args.duration or args.nights):
        return None
    return commands.Observe(duration_s=args.duration or math.inf, nights=args.nights or 0)


@contextmanager
def _closed_on(ending: threading.Event, engine: Engine) -> Iterator[None]:
    """A signal must close the engine even while printing hangs, as on a pipe that nobody reads."""

    def close() -> None:
        ending.wait()
        engine.close()

    closer = threading.Thread(target=close, name="closer")
    closer.start()
    try:
        yield
    finally:
        ending.set()
        closer.join()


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
        self._engine, self._table, self._mailbox = engine, table, Mailbox()
        self.started_s = -math.inf  # earlier rows are those of an earlier run
        self._printed = 0  # by number, since the clock may be set back
        self._first: Row | None = None
        self._prompt, self._has_header = "", False
        engine.bus.subscribe(self._mailbox)

    def follow(self, done: Done, ending: threading.Event) -> bool:
        """Print events until the task is done or a signal comes. Return whether it went well."""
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
            self._table.writelines(map(brief, new))
        else:
            if not self._has_header:
                self._table.write(header_text(results.heights_km))
            self._table.write(rows_text(new))
        self._table.flush()
        self._has_header, self._printed, self._first = True, len(rows), next(iter(rows), None)
