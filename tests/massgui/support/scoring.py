"""The errors of `massgui reduce`, and of atmos, on the reference skies."""

import csv
import tempfile
from pathlib import Path

import numpy as np

from massgui.cli.main import main
from tests.massgui.support.commands import SKIES, SKY_NAMES
from tests.restoration.support.reference import read_truth
from tests.restoration.support.skies import GRID_M, errors


def _errors(sky, intensities, theta0, tau0):
    known = read_truth(sky)
    heights_km, layers = np.array([(x["height_km"], x["J"]) for x in known["layers"]]).T
    wanted = {"heights_m": 1e3 * heights_km, "intensities": layers}
    wanted |= {"theta0": known["theta0_arcsec"], "tau0": known["tau0_ms"]}
    return errors(*(np.array(x, dtype=float) for x in (intensities, theta0, tau0)), wanted)


def our_rows(sky, *options):
    with tempfile.TemporaryDirectory() as folder:
        instrument, table = Path(folder, "sky.toml"), Path(folder, "table.csv")
        instrument.write_text(f"[optics]\nresponse = '{SKIES / sky / 'response.crv'}'")
        grid = ",".join(f"{h / 1e3:g}" for h in GRID_M)
        command = ["reduce", SKIES / sky / "night.stm", "--instrument", instrument, "-o", table]
        command += ["--pressure", "0"]  # these skies have no dispersion
        assert main([*map(str, command), "--spectrum", "flat", "--grid", grid, *options]) == 0
        rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["flags"] for row in rows] == [""] * 3 or "off" in options
    return rows


def our_errors(sky, *options):
    rows = our_rows(sky, *options)
    layers = [[row[f"J_{h / 1e3:g}km"] for h in GRID_M] for row in rows]
    return _errors(sky, layers, *([row[x] for row in rows] for x in ("theta0_arcsec", "tau0_ms")))


def seeing_errors(sky):
    """The errors of the default method's own free seeing and of the unbiased one, in per cent."""
    columns = ("seeing_free_arcsec", "seeing_free_unbiased_arcsec")
    means = np.mean([[float(row[x]) for x in columns] for row in our_rows(sky)], axis=0)
    return 100 * (means / read_truth(sky)["seeing_free_arcsec"] - 1)


def atmos_errors(sky):
    lines = [x.split() for x in (SKIES / sky / "atmos-12.txt").read_text().splitlines()]
    theta0, tau0 = ([x[place] for x in lines if x[0] == "A"] for place in (15, 21))
    return _errors(sky, [x[8::3] for x in lines if x[0] == "T"], theta0, tau0)


def rms_over_skies(errors_of, *options):
    return np.sqrt(np.mean([errors_of(sky, *options) ** 2 for sky in SKY_NAMES], axis=0))
