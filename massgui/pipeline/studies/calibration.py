"""What recorded nights say of the detectors' constants."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

from massgui.errors import InputError
from massgui.files.plain.text import Warn
from massgui.models.instrument import Changes
from massgui.models.row import Row
from massgui.pipeline.inputs import all_accumulations
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import Accumulation, restore_rows, solver_for
from restoration.calibration import Calibration, calibrate
from restoration.channels import CHANNELS
from restoration.diagnosis.finding import Finding

SETTINGS = ("non_poisson", "scatter")
_MAX_HELD = 1000  # accumulations
# Wrong constants cause these themselves. Any other cause would pass for a wrong constant.
_SIGNS_OF_WRONG_CONSTANTS = {"detector_constants", "scattered_light", "high_r2"}


class CalibrationLine(NamedTuple):
    """What was found of one constant of one channel."""

    setting: str
    channel: str
    in_use: float
    found: float
    error: float
    advised: float  # what was found if that is clearly another value, or else the one in use


def is_otherwise_good(row: Row) -> bool:
    """Whether this row would have no flag if the detectors' constants were right."""
    return set(row.flags) <= _SIGNS_OF_WRONG_CONSTANTS


def is_undisturbed(row: Row) -> bool:
    """Whether the row is otherwise good, and nothing that is noted in it could mislead a fit."""
    return is_otherwise_good(row) and all(map(_is_harmless, row.findings))


def _is_harmless(finding: Finding) -> bool:
    if finding.cause == "interference":
        return bool(finding.channels)  # false pulses are left out, but a lamp's flicker is not
    return finding.cause in (*_SIGNS_OF_WRONG_CONSTANTS, "stale_background")


def _has_wrong_dead_time(row: Row) -> bool:
    return any(x.better and x.better.setting == "dead_time_ns" for x in row.findings)


def calibration_from(accumulations: Sequence[Accumulation], rows: Sequence[Row]) -> Calibration:
    """Fit the constants to the accumulations whose rows are undisturbed.

    Raises ValueError if they are too few.
    """
    usable = [
        accumulation
        for accumulation, row in zip(accumulations, rows, strict=True)
        if is_undisturbed(row) and not _has_wrong_dead_time(row)
    ]
    return calibrate([(solver_for(x), x.observation) for x in usable])


def calibration_of(paths: Sequence[Path], reduction: Reduction, warn: Warn) -> Calibration:
    """Fit the constants to all of these files and folders together. Raises InputError."""
    held: list[Accumulation] = []
    step = 1
    for number, accumulation in enumerate(all_accumulations(paths, reduction, warn)):
        if number % step == 0:
            held.append(accumulation)
        if len(held) > _MAX_HELD:  # a campaign is thinned out evenly
            held = held[::2]
            step *= 2
    try:
        return calibration_from(held, restore_rows(held))
    except ValueError as error:
        raise InputError(
            f"{paths[0]}: {error}, each with a background and no other fault; "
            "give more data, or see what massgui health finds"
        ) from error


def calibration_lines(calibration: Calibration) -> list[CalibrationLine]:
    """Return a line for each constant of each channel."""
    return [
        CalibrationLine(
            setting=setting,
            channel=channel,
            in_use=float(calibration.in_use[place]),
            found=round(float(calibration.found[place]), 4),
            error=round(float(calibration.errors[place]), 4),
            advised=float(calibration.advised[place]),
        )
        for place, (setting, channel) in enumerate(product(SETTINGS, CHANNELS))
    ]


def advised_changes(calibration: Calibration) -> Changes:
    """Return the settings in which at least one channel calls for another value."""
    lines = calibration_lines(calibration)
    return {
        setting: tuple(line.advised for line in lines if line.setting == setting)
        for setting in SETTINGS
        if any(line.advised != line.in_use for line in lines if line.setting == setting)
    }
