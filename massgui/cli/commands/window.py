"""`massgui` and `massgui --demo`: the window."""

import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from massgui.cli.commands.observe import alarms, telescope_options, with_options
from massgui.cli.display import check_display
from massgui.cli.options import chosen_habits, chosen_instrument, tracing
from massgui.cli.publishing import publishing_observed
from massgui.cli.signals import on_signals
from massgui.errors import InputError, describe
from massgui.files.instrument.reading import DEFAULT_PRESET
from massgui.files.settings import Settings, load_settings
from massgui.files.star_list import read_star_list
from massgui.observing.conditions import Level, Trouble
from massgui.observing.demo import DEMO_SPEED
from massgui.observing.engine import Engine
from massgui.observing.events import Notice
from massgui.observing.status import ObservingRequest

if TYPE_CHECKING:
    from massgui.ui.window import MainWindow


def run(args: Namespace) -> int:
    def begin(window: "MainWindow") -> None:
        if args.demo:
            window.engine_actions.start_demo()
        elif not window.context.settings.port:
            window.welcome()

    return show_window(args, begin, publish=args.publish)


def show_window(
    args: Namespace, begin: Callable[["MainWindow"], object], publish: Path | None = None
) -> int:
    """Run the window, and call `begin` once it is up. `publish` is the folder of `--publish`."""
    problems: list[str] = []
    settings = _remembered_settings(problems)
    keeps_settings = not problems
    request, instrument_name = _request(args, settings, problems)
    options = telescope_options(args)
    habits = chosen_habits(args)
    check_display()
    from massgui.ui.app import Application
    from massgui.ui.context import AppContext

    with (
        tracing(args.trace) as trace,
        Engine(request) as engine,
        alarms(engine, args),
        publishing_observed(publish, engine),
    ):
        context = AppContext(
            engine, settings, instrument_name, trace=trace, keeps_settings=keeps_settings
        )
        application = Application(context)
        application.window.engine_actions.demo_speed = args.speed or DEMO_SPEED
        application.window.engine_actions.options = options
        application.window.engine_actions.habits = habits
        application.window.listen(args.listen or settings.listen, args.allow or settings.allow)
        for problem in problems:
            context.show_message(problem, Level.ERROR)
        with on_signals(application.end):
            application.run(begin)
    # What goes wrong while the window closes can no longer be shown in it.
    notices = [x for x in context.mailbox.drain() if isinstance(x, Notice)]
    errors = [x.text for x in notices if x.level is Level.ERROR]
    if unknown := engine.status.condition(Trouble.VOLTAGE_UNKNOWN):
        errors = errors or [unknown.text]
    for error in errors:
        print(f"massgui: {error}", file=sys.stderr)
    return 1 if errors else 0


def _remembered_settings(problems: list[str]) -> Settings:
    try:
        return load_settings()
    except InputError as error:
        problems.append(f"{describe(error)}. Until then, no setting is remembered.")
        return Settings()


def _request(
    args: Namespace, settings: Settings, problems: list[str]
) -> tuple[ObservingRequest, str]:
    """Return the request to begin with, and the name of its instrument.

    A remembered file that has gone must not lock the observer out of the window. So a default takes
    its place, and a message is added to `problems`.
    """
    name = args.instrument or settings.instrument
    try:
        instrument = chosen_instrument(args, name)
    except InputError as error:
        if args.instrument:
            raise
        instrument = chosen_instrument(args, name := DEFAULT_PRESET)
        problems.append(f"{describe(error)}. The preset {name} is in use instead.")
    data_dir = args.data_dir or Path(settings.data_dir)
    request = ObservingRequest(
        instrument=instrument, data_dir=data_dir, raw_counts=settings.raw_counts
    )
    if settings.star_list and not args.stars:
        try:
            stars = read_star_list(Path(settings.star_list), warn=lambda _: None)
            request = replace(request, stars=stars)
        except InputError as error:
            problems.append(f"{describe(error)}. The built-in stars are in use instead.")
    return with_options(request, args), name
