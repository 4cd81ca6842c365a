"""What an instrument and its grid would do, before a night is spent on finding out."""

from dataclasses import dataclass

import numpy as np

from massgui.models.instrument import Instrument
from massgui.pipeline.rows import weights_for
from restoration.channels import Array
from restoration.design.forecast import Forecast, forecast, unresolved_pairs
from restoration.design.response import Response, thin_layer_response

_TOP_KM = 20.0


@dataclass(frozen=True, eq=False)
class Design:
    instrument: Instrument
    heights_m: Array
    weights: Array  # (10, heights)
    response: Response
    forecast: Forecast
    forecast_method: str
    advice: tuple[str, ...]  # on the grid


def examine(instrument: Instrument, magnitude: float) -> Design:
    weights, recipe, grid = weights_for(instrument), instrument.recipe, instrument.heights_m
    span = np.geomspace(min(180, grid[0] / 1.3), max(36e3, grid[-1] * 1.15), 130)
    heights_m = np.union1d(span, grid)
    # P solves the same equations as N1, a hundred times more slowly.
    quick = instrument.changed({"method": "n1"}) if instrument.method == "p" else instrument
    expected = forecast(
        weights,
        instrument.detectors,
        quick.recipe,
        magnitude,
        base_time_s=instrument.base_time_s,
        samples=instrument.samples,
    )
    advice = []
    if instrument.grid_km[-1] <= _TOP_KM:
        advice.append(
            f"No node lies above {_TOP_KM:g} km: higher turbulence inflates the top layer."
        )
    if pairs := unresolved_pairs(weights, grid):
        named = ", ".join(f"{low / 1e3:g} and {high / 1e3:g}" for low, high in pairs[:3])
        more = " and more" if len(pairs) > 3 else ""
        advice.append(f"Denser than these apertures resolve: {named} km{more}.")
    response = thin_layer_response(weights, recipe, heights_m)
    return Design(
        instrument,
        heights_m,
        weights.at(heights_m),
        response,
        expected,
        quick.method,
        tuple(advice),
    )
