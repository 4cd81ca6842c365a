"""`massgui weights`: the ten weighting functions at the heights of the grid."""

from argparse import Namespace

from massgui.cli.options import chosen_airmass, chosen_instrument, chosen_spectrum, output
from massgui.files.results import csv_text
from massgui.pipeline.rows import weights_for
from restoration import INDEX_NAMES


def run(args: Namespace) -> int:
    instrument = chosen_instrument(args)
    weights = weights_for(instrument, chosen_spectrum(args))
    table = weights.at(instrument.heights_m, chosen_airmass(args)).T.tolist()
    rows = ([km, *row] for km, row in zip(instrument.grid_km, table, strict=True))
    with output(args.output) as file:
        file.write(csv_text([["height_km", *INDEX_NAMES], *rows]))
    return 0
