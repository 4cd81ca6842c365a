"""What recorded nights say of the detectors' constants."""

from collections.abc import Sequence
from pathlib import Path

from massgui.errors import InputError
from massgui.files.instrument.model import Changes
from massgui.files.plain.text import Warn
from massgui.pipeline.inputs import all_accumulations
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import Accumulation, setup_for
from restoration.calibration import Calibration, calibrate
from restoration.channels import CHANNELS

SETTINGS = ("non_poisson", "scatter")
_MOST_HELD = 1000


def _ignore(warning: str) -> None:
    pass


def calibration_of(
    paths: Sequence[Path], reduction: Reduction, warn: Warn = _ignore
) -> Calibration:
    """Raises InputError."""
    held: list[Accumulation] = []
    step = 1
    for number, accumulation in enumerate(all_accumulations(paths, reduction, warn)):
        if accumulation.background is not None and not number % step:
            held.append(accumulation)
        if len(held) > _MOST_HELD:  # thin a campaign out evenly
            held, step = held[::2], 2 * step
    try:
        return calibrate([(setup_for(x), x.observation) for x in held])
    except ValueError as error:
        raise InputError(f"{paths[0]}: {error}, each with a background; give more data") from error


def advised_changes(calibration: Calibration) -> Changes:
    pairs = zip(calibration.advised.reshape(2, 4), calibration.in_use.reshape(2, 4), strict=True)
    return {
        setting: tuple(new.tolist())
        for setting, (new, old) in zip(SETTINGS, pairs, strict=True)
        if (new != old).any()
    }


def calibration_lines(
    calibration: Calibration,
) -> list[tuple[str, str, float, float, float, float]]:
    """Setting, channel, the value in use, that found, its error, and the advice."""
    x = calibration
    names = [(setting, channel) for setting in SETTINGS for channel in CHANNELS]
    numbers = zip(x.in_use, x.found.round(4), x.errors.round(4), x.advised, strict=True)
    return [(*name, *values) for name, values in zip(names, numbers, strict=True)]
