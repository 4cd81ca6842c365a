import csv
from pathlib import Path

import numpy as np

from massgui.files.profiles.table import EMPTY, LAYER_FIELDS
from massgui.files.results import header_text, rows_text
from massgui.models.row import Row
from restoration.layers.profile import Estimate

RELEASED = Path(__file__).parents[2] / "samples/version-1/2026-01-15/results.csv"
GRID = (0.5, 1, 2, 4, 8, 16)
NEW = ["notes", "seeing_free_unbiased_arcsec", "seeing_free_unbiased_arcsec_err", "transparency"]


def plain_row(time_s, heights_km, **known):
    """A row that has these fields, and is empty in all the others."""
    layers = dict.fromkeys(LAYER_FIELDS, np.full(len(heights_km), np.nan))
    return Row(**EMPTY | layers | {"time_s": time_s, "heights_km": tuple(heights_km)} | known)


def test_released_columns_keep_their_places_also_with_cn2():
    released = RELEASED.read_text().splitlines()[0].split(",")
    cn2 = [f"Cn2_{km:g}km{suffix}" for km in GRID for suffix in ("", "_err")]
    assert header_text(GRID).startswith(",".join(released + NEW))
    assert header_text(GRID, cn2=True).startswith(",".join(released + cn2 + NEW))


def test_each_value_stands_under_its_name():
    row = plain_row(
        0,
        GRID,
        notes=("crosstalk", "interference"),
        seeing_free_unbiased_arcsec=Estimate(0.5, 0.02),
        transparency=0.9,
    )
    (read,) = csv.DictReader((header_text(GRID, True) + rows_text([row], True)).splitlines())
    assert [read[name] for name in NEW] == ["crosstalk interference", "0.5", "0.02", "0.9"]
