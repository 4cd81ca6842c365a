"""`massgui open`."""

from argparse import Namespace
from typing import TYPE_CHECKING

from massgui.cli.campaign import chosen_reduction
from massgui.cli.commands.window import show_window
from massgui.files.folders import expand
from massgui.files.kinds import kind_of
from massgui.pipeline.live.following import check_followable

if TYPE_CHECKING:
    from massgui.ui.window import MainWindow


def run(args: Namespace) -> int:
    options = chosen_reduction(args)
    # A name that is wrong is said here, not in an empty window.
    if args.follow:
        check_followable(args.inputs, options)
    elif not args.inputs[0].is_dir():
        kind_of(args.inputs[0])
    else:
        expand(args.inputs, everything=True)

    def begin(window: "MainWindow") -> None:
        window.review.options = options
        window.review.open(args.inputs, args.follow)

    return show_window(args, begin)
