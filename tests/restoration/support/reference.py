"""The reference skies of tests/skies, read without massgui's own readers."""

import json
from pathlib import Path

import numpy as np

SKIES = Path(__file__).parents[2] / "skies"


def read_truth(sky):
    return json.loads((SKIES / sky / "truth.json").read_text())


def read_moments(sky):
    """The moments of the 180 seconds on the star, which follow those of the background."""
    lines = (SKIES / sky / "night.stm").read_text().splitlines()
    return np.array([x.split()[3:] for x in lines if x.startswith("m")], dtype=float)[-180:]
