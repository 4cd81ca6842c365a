"""`massgui open`: a recorded night in the window, or one that is still being written."""

import threading
from argparse import Namespace
from typing import TYPE_CHECKING

from massgui.cli.campaign import chosen_reduction
from massgui.cli.commands.window import show_window
from massgui.cli.display import can_show_window
from massgui.cli.options import warn
from massgui.cli.publishing import publishing_followed
from massgui.cli.signals import on_signals
from massgui.errors import InputError
from massgui.files.folders import expand
from massgui.files.kinds import kind_of
from massgui.pipeline.live.following import check_followable

if TYPE_CHECKING:
    from massgui.ui.window import MainWindow


def run(args: Namespace) -> int:
    options = chosen_reduction(args)
    if args.publish and not args.follow:
        raise InputError("--publish is for a night that is still being written; add --follow")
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

    if not args.publish:
        return show_window(args, begin)
    with publishing_followed(args.publish, args.inputs, options, warn):
        if can_show_window():
            return show_window(args, begin)
        warn(f"there is no display, so the night is only published, in {args.publish}; Ctrl-C ends")
        ending = threading.Event()
        with on_signals(ending.set):
            while not ending.wait(0.5):  # on Windows an endless wait cannot be interrupted
                pass
    return 0
