"""`massgui stats`: the quartiles of any number of nights."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from massgui.cli.campaign import Campaign, chosen_reduction, warn_of_unused_options
from massgui.cli.options import output, warn
from massgui.errors import InputError
from massgui.files.ao_profile import ao_profile_text
from massgui.files.plain.atomic import check_output
from massgui.files.plain.text import Progress, Warn
from massgui.files.profiles.joining import FileResults, join
from massgui.pipeline.inputs import file_results
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.summaries import statistics


def run(args: Namespace) -> int:
    reduction = chosen_reduction(args)
    campaign = Campaign(args, everything=True)
    outputs = [path for path in (args.output, args.ao_profile) if path]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError(f"{args.output}: -o and --ao-profile name one file; choose two names")
    for path in outputs:
        check_output(path, campaign.files)
    rows = join(list(campaign.read(partial(_results, reduction))), warn)
    for note in statistics.caveats(rows):
        warn(note)
    if rows["emulated"].all():
        warn("these rows are emulated, not observed")
    with output(args.output) as table:
        table.write(statistics.quartiles_text(rows))
    print(*statistics.summary(rows), sep="\n", file=sys.stderr)
    if args.ao_profile:
        profile = statistics.median_profile(rows)
        with output(args.ao_profile) as file:
            file.write(ao_profile_text(profile.heights_km, profile.typical))
    return 1 if campaign.failed else 0


def _results(
    reduction: Reduction, path: Path, warn: Warn, progress: Progress
) -> Iterator[FileResults]:
    warn_of_unused_options(path, reduction, warn)
    yield file_results(path, reduction, warn, progress, details=False)
