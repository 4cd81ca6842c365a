"""A profile as adaptive-optics simulators take it: heights, Cn² weights and r0."""

import math
from collections.abc import Sequence

from massgui.errors import InputError
from massgui.files.results import csv_text
from restoration.channels import Array
from restoration.layers.profile import seeing_arcsec

_WAVENUMBER = 2 * math.pi / 500e-9


def ao_profile_text(heights_km: Sequence[float], intensities: Array) -> str:
    """Return the profile as CSV, with a line for each layer. Raises InputError if it is empty.

    `intensities` are the layers' J, in m^(1/3). r0 and the seeing are those of all the layers
    together, at the zenith and 500 nm.
    """
    total = float(intensities.sum())
    if not total > 0:
        raise InputError("there is no profile to export; choose data with good rows of layers")
    r0_m = (0.423 * _WAVENUMBER**2 * total) ** -0.6
    seeing = seeing_arcsec(total)
    lines = [
        # Twelve digits, since some simulators insist that the fractions sum to 1.
        [km * 1e3, f"{intensity / total:.12g}", intensity, r0_m, seeing]
        for km, intensity in zip(heights_km, intensities.tolist(), strict=True)
    ]
    return csv_text([["height_m", "cn2_fraction", "J", "r0_m", "seeing_arcsec"], *lines])
