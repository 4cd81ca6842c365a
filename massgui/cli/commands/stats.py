"""`massgui stats`."""

import sys
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from massgui.cli.campaign import Campaign, chosen_reduction, warn_of_unused_options
from massgui.cli.options import output, warn
from massgui.errors import InputError
from massgui.files.ao_profile import ao_profile_text
from massgui.files.plain.atomic import check_output
from massgui.files.plain.text import Progress, Warn
from massgui.files.results import Row
from massgui.pipeline.inputs import file_rows
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.summaries import statistics


def run(args: Namespace) -> int:
    reduction, campaign = chosen_reduction(args), Campaign(args)
    outputs = [path for path in (args.output, args.ao_profile) if path]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError(f"{args.output}: -o and --ao-profile name one file; choose two names")
    for path in outputs:
        check_output(path, campaign.files)
    campaign.files = list({path.resolve(): path for path in campaign.files}.values())
    by_file: dict[Path, list[Row]] = defaultdict(list)
    for path, row in campaign.rows(partial(_rows, reduction)):
        by_file[path].append(row)
    rows = [row for own in by_file.values() for row in own]
    for note in statistics.caveats(by_file):
        warn(note)
    if all(row.emulated for row in rows):
        warn("these rows are emulated, not observed")
    with output(args.output) as table:
        table.write(statistics.quartiles_text(rows))
    print(*statistics.summary(rows), sep="\n", file=sys.stderr)
    if args.ao_profile:
        profile = statistics.median_profile(rows)
        with output(args.ao_profile) as file:
            file.write(ao_profile_text(profile.heights_km, profile.typical))
    return 1 if campaign.failed else 0


def _rows(reduction: Reduction, path: Path, warn: Warn, progress: Progress) -> Iterator[Row]:
    warn_of_unused_options(path, reduction, warn)
    yield from file_rows(path, reduction, warn, progress)
