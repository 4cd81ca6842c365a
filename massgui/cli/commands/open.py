"""`massgui open`."""

from argparse import Namespace
from typing import TYPE_CHECKING

from massgui.cli.campaign import chosen_reduction
from massgui.cli.commands.window import show_window
from massgui.errors import InputError
from massgui.files.folders import expand
from massgui.files.kinds import kind_of
from massgui.pipeline.live.following import record_to_follow

if TYPE_CHECKING:
    from massgui.ui.window import MainWindow


def run(args: Namespace) -> int:
    options = chosen_reduction(args)
    # A name that is wrong is said here, not in an empty window.
    if not args.follow:
        kind_of(expand(args.inputs)[0])
    elif len(args.inputs) > 1:
        raise InputError("--follow watches one file or folder; name only one")
    else:
        record_to_follow(args.inputs[0])

    def begin(window: "MainWindow") -> None:
        window.review.options = options
        window.review.open(args.inputs, args.follow)

    return show_window(args, begin)
