"""`massgui bug-report`: one zip file with all that is needed to understand a fault."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from massgui.cli.options import warn
from massgui.diagnostics.bug_report import save_bug_report, suggested_name
from massgui.errors import InputError, one_line
from massgui.files.settings import Settings, load_settings


def run(args: Namespace) -> int:
    try:
        settings = load_settings()
    except InputError as error:  # the broken file goes into the report as it is
        warn(str(error))
        settings = Settings()
    settings = replace(
        settings,
        commands=args.commands or settings.commands,
        instrument=args.instrument or settings.instrument,
        data_dir=str(args.data_dir or settings.data_dir),
    )
    path = args.output or Path(suggested_name())
    lines = save_bug_report(path, settings, args.trace or "")
    print(one_line(f"Saved {path}."), *lines, sep="\n")
    return 0
