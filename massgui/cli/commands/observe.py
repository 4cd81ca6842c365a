"""`massgui observe`: observing from a terminal, without the window."""

import math
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import replace
from typing import Any

from massgui.cli.options import chosen_habits, chosen_instrument, tracing, warn
from massgui.cli.printing import EventPrinter, open_table
from massgui.cli.publishing import publishing_observed
from massgui.cli.signals import on_signals
from massgui.errors import InputError
from massgui.files.settings import Settings, default_data_dir
from massgui.files.star_list import read_star_list
from massgui.observing import commands
from massgui.observing.alarm import AlarmCommand, parse_alarm_command
from massgui.observing.connection import NO_DEVICE
from massgui.observing.demo import DEMO_PORT, DEMO_SPEED, chosen_factory
from massgui.observing.engine import Engine
from massgui.observing.job import Done
from massgui.observing.procedures.scenario import parse_scenario
from massgui.observing.status import ObservingRequest, Voltage
from massgui.remote.server import parse_listen, serve_if_asked
from massgui.sky.stars import find_star


def run(args: Namespace) -> int:
    request = ObservingRequest(chosen_instrument(args), args.data_dir or default_data_dir())
    request = with_options(request, args)
    task = _task(args)
    settings = Settings(port=args.port, commands=args.commands or "", **telescope_options(args))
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
        with _closed_on(ending, engine), open_table(args.output) as table:
            printer = EventPrinter(engine, table)
            done = engine.send(commands.Connect(factory))
            if printer.follow(done, ending):
                printer.started_s = engine.status.time_s
                server = serve_if_asked(
                    engine, lambda: factory, args.listen or "", args.allow or ""
                )
                with closing(server) if server else nullcontext():
                    if task:
                        done = engine.send(task)
                        printer.follow(done, ending)
                    else:  # a robot gives the tasks, until a signal comes
                        printer.follow(Done(), ending)
            engine.close()
            printer.print_events()
    succeeded = done.exception() is None and engine.status.voltage is Voltage.OFF
    return 0 if succeeded else 1


def telescope_options(args: Namespace) -> dict[str, Any]:
    """Return the fields of `Settings` that `--indi`, `--camera` and `--mount` give."""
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
    return closing(AlarmCommand(parse_alarm_command(args.on_alarm), engine.bus))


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
    """Close the engine from another thread as soon as `ending` is set.

    A signal must close the engine even while printing hangs, as on a pipe that nobody reads.
    """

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
