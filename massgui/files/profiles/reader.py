"""What the readers of all formats share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from massgui.errors import quoted
from massgui.files.plain.columns import number
from massgui.files.results import ESTIMATES, Row
from restoration import Profile
from restoration.layers.grids import HIGHEST_NODE_M, MOST_LAYERS
from restoration.layers.profile import NO_ESTIMATE, Estimate, seeing_arcsec

USUAL_DURATION_S = 60.0
SIX_LAYERS_KM = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
STRONGEST_LAYER = 1e-9  # m^(1/3): a seeing of 80"
_WORST_SEEING_ARCSEC = 80.0
_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "inf", "-inf")


class Reader(ABC):
    """Takes a file's lines one by one, and gathers its rows."""

    KIND: ClassVar[str]  # in words for the user

    def __init__(self, path: Path) -> None:
        self.rows: list[Row] = []
        self.notes: set[str] = set()  # what had to be assumed, or was left out

    @staticmethod
    @abstractmethod
    def recognises(head: list[str]) -> bool:
        """Whether a file that begins with these lines is of this format."""

    @abstractmethod
    def feed(self, line: str) -> None:
        """Raises ValueError if the line is damaged."""


def value_of(field: str) -> float:
    """NaN where the file says that it has none. Raises ValueError."""
    if (value := number(field)) is not None:
        return value
    if field.lower() in _NO_VALUE:
        return math.nan
    raise ValueError(f"{quoted(field)} is not a number")


def check_heights(heights_km: Sequence[float]) -> None:
    inside = all(0 <= km <= HIGHEST_NODE_M / 1e3 for km in heights_km)
    if not inside or len(heights_km) > MOST_LAYERS or sorted({*heights_km}) != [*heights_km]:
        raise ValueError("the heights do not rise from 0 to at most 50 km")


def plain_row(time_s: float, heights_km: Sequence[float], **known: Any) -> Row:
    """A row with these of its fields, and nothing in the others."""
    blank: dict[str, Any] = {
        "duration_s": USUAL_DURATION_S,
        "dated": True,
        "emulated": False,
        "star": "",
        "samples": 0,
        "left_out": 0,
        "flags": (),
        **dict.fromkeys(("airmass", "mean_height_km", "r2", "r2_limit"), math.nan),
        **dict.fromkeys(("flux", "background"), np.full(4, np.nan)),
        **dict.fromkeys(("indices", "index_errors", "fitted_indices"), np.full(10, np.nan)),
        **dict.fromkeys(
            ("intensities", "intensity_errors", "layer_winds_m_s"), np.full(len(heights_km), np.nan)
        ),
        **dict.fromkeys(ESTIMATES, NO_ESTIMATE),
    }
    return Row(time_s=time_s, heights_km=tuple(heights_km), **(blank | known))


def ground_fields(ground: float, above: float) -> dict[str, Estimate]:
    """What another program's J at 0 km, and the sum of its other layers, tell."""
    if not (0 <= ground < STRONGEST_LAYER and above > 0):
        return {}
    values = {"seeing_total_arcsec": seeing_arcsec(ground + above), "ground_intensity": ground}
    values["ground_share"] = ground / (ground + above)
    return {name: Estimate(float(value), math.nan) for name, value in values.items()}


def judged_row(
    time_s: float, layers: dict[float, float], seeing: Estimate | None, **known: Any
) -> Row:
    """Another program's row, flagged if it is unsound. `layers` is J by height in km.

    The integrals that are not known, the free seeing among them, come from the layers.
    """
    heights, intensities = tuple(layers), np.array(list(layers.values()), dtype=float)
    check_heights(heights)
    stated = [] if seeing is None else [seeing.value]
    absurd = ((intensities < 0) | (intensities > STRONGEST_LAYER)).any()
    empty = layers and not intensities.any()
    if absurd or empty or any(x <= 0 or x > _WORST_SEEING_ARCSEC for x in stated):
        return plain_row(time_s, heights, flags=("no_solution",), r2=known.get("r2", math.nan))
    given: dict[str, Any] = {"intensities": intensities}
    if np.isnan([*intensities, *stated]).any():
        given["flags"] = ("missing_values",)
    elif layers:
        profile = Profile(np.array(heights) * 1e3, intensities, np.zeros(2 * (len(heights),)))
        given["mean_height_km"] = profile.mean_height_m / 1e3
        given["seeing_free_arcsec"] = Estimate(profile.seeing_free_arcsec.value, math.nan)
        given["theta0_arcsec"] = Estimate(profile.theta0_arcsec.value, math.nan)
    if seeing is not None:
        given["seeing_free_arcsec"] = seeing
    return plain_row(time_s, heights, **(given | known))
