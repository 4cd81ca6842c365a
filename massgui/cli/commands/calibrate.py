"""`massgui calibrate`: the detectors' constants that fit the given records best."""

import sys
from argparse import Namespace

from massgui.cli.campaign import chosen_reduction
from massgui.cli.options import output, warn
from massgui.files.results import csv_text
from massgui.pipeline.studies.calibration import advised_changes, calibration_lines, calibration_of

_HEADER = ("setting", "channel", "in_use", "found", "error", "advised")


def run(args: Namespace) -> int:
    calibration = calibration_of(args.inputs, chosen_reduction(args), warn)
    with output(args.output, args.inputs) as table:
        table.write(csv_text([_HEADER, *calibration_lines(calibration)]))
    lines = [f"{name} = {list(x)}" for name, x in advised_changes(calibration).items()]
    verdict = "nothing is changed; to follow the advice, put this under [detectors]:"
    print(
        f"From {calibration.accumulations} accumulations: "
        + (verdict if lines else "the data do not call for other values."),
        *lines,
        sep="\n",
        file=sys.stderr,
    )
    return 0
