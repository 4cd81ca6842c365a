"""`massgui reduce`."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from massgui.cli import options
from massgui.errors import InputError, describe
from massgui.files.results import Row, header_text, rows_text
from massgui.pipeline.inputs import Kind, expand, kind_of, reduce_file
from massgui.pipeline.reduction import Reduction


def run(args: Namespace) -> int:
    instrument = options.base_instrument(args)
    reduction = Reduction(
        instrument,
        options.overrides(args, instrument),
        args.prefer_instrument,
        options.chosen_spectrum(args),
        args.background or (0.0, 0.0, 0.0, 0.0),
        options.chosen_airmass(args),
    )
    files = expand(args.inputs)
    failed: list[Path] = []
    with options.output(args.output, files) as table:
        grid = None
        for row in _rows(files, reduction, args, failed):
            if grid is None:
                table.write(header_text(grid := row.heights_km))
            table.write(rows_text([row]))
        if grid is None:
            raise InputError("none of the files could be reduced")
    return 1 if failed else 0


def _rows(
    files: list[Path], reduction: Reduction, args: Namespace, failed: list[Path]
) -> Iterator[Row]:
    """One file that cannot be read does not stop the others."""
    size = sum(path.stat().st_size for path in files if path.is_file())
    grid = None
    with tqdm(total=size, unit="B", unit_scale=True, delay=2, leave=False, disable=not size) as bar:
        for path in files:
            try:
                own = reduction.for_record(path)
                _warn_of_unused_options(path, args)
                if (grid := grid or own.settings().grid_km) != own.settings().grid_km:
                    options.warn(f"{path}: restored on the first file's grid, as the table has one")
                    own = own.with_overrides({"grid_km": grid})
                yield from reduce_file(path, own, options.warn, bar.update)
            except InputError as error:
                if len(files) == 1:
                    raise
                bar.write(f"massgui: {describe(error)}", file=sys.stderr)
                failed.append(path)


def _warn_of_unused_options(path: Path, args: Namespace) -> None:
    if (args.background or args.zenith_angle is not None) and kind_of(path) is Kind.STM:
        options.warn(f"{path} has its own star and sky; --background and --zenith-angle are unused")
