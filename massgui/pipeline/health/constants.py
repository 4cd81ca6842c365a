"""A night's detector constants, and whether other values would serve it better.

The diagnosis says which constants are wrong. Other values are advised only after a trial: the night
is restored with them, and most of the complaints must go. A complaint is a row in which the
diagnosis finds a wrong constant. The trial fails, as it should, if a constant was wrong for only a
part of the night.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from massgui.models.instrument import Changes, Instrument
from massgui.models.keys import SettingError
from massgui.models.row import Row
from massgui.pipeline.rows import Accumulation, restore_rows
from massgui.pipeline.studies.calibration import (
    CalibrationLine,
    calibration_from,
    calibration_lines,
    is_otherwise_good,
)
from restoration.channels import CHANNELS
from restoration.diagnosis.history import History
from restoration.layers.profile import Estimate

SETTINGS = ("non_poisson", "dead_time_ns", "scatter")
_FEWEST_COMPLAINTS = 2  # rows
_LEAST_SHARE = 1 / 3  # of the commonest complaint; a rarer one is a look-alike of it
_MAX_TRIALS = 2  # a large error is first underestimated, so the second trial adds the rest


class Constant(NamedTuple):
    """The name of one constant, such as the non-Poisson factor of A."""

    setting: str
    channel: str


Values = Mapping[Constant, Estimate]


@dataclass(frozen=True)
class NightConstants:
    """What one night says of the detectors' constants."""

    measured: Values
    better: Changes  # the settings that the night should be restored with
    unsteady: bool  # whether constants were found wrong, but no one value suits the whole night


def constants_of(accumulations: Sequence[Accumulation], rows: Sequence[Row]) -> NightConstants:
    """Return what these accumulations, of which these are the rows, say of the constants."""
    wrong, corrected_rows = _tried_values(accumulations, rows)
    # The fit has no dead time among its unknowns, and would take a wrong one for something else.
    dead_times = {name: x for name, x in wrong.items() if name.setting == "dead_time_ns"}
    lines = _fit(_with_values(accumulations, dead_times), corrected_rows)
    fitted = {Constant(x.setting, x.channel): Estimate(x.found, x.error) for x in lines}
    # Where the fit too finds another value, its own is more exact than that of the diagnosis.
    advised = {Constant(x.setting, x.channel) for x in lines if x.advised != x.in_use}
    best = {name: fitted[name] if name in advised else value for name, value in wrong.items()}
    return NightConstants(
        measured=fitted | best,
        better=_as_changes(best, accumulations[-1].instrument),
        unsteady=not wrong and bool(_diagnosed(rows)),
    )


def _tried_values(
    accumulations: Sequence[Accumulation], rows: Sequence[Row]
) -> tuple[Values, Sequence[Row]]:
    """Return the diagnosed values that pass the trial, if any, and the rows that they give."""
    values: Values = {}
    best_rows = rows
    for _ in range(_MAX_TRIALS):
        if not (further := _diagnosed(best_rows)):
            break
        trial_values = {**values, **further}
        try:
            trial = restore_rows(_with_values(accumulations, trial_values))
        except SettingError:  # no unit has such a value
            break
        if _count_complaints(trial) <= _count_complaints(best_rows):
            values, best_rows = trial_values, trial
    if 2 * _count_complaints(best_rows) < _count_complaints(rows):
        return values, best_rows
    return {}, rows


def _count_complaints(rows: Sequence[Row]) -> int:
    return sum(any(finding.better for finding in row.findings) for row in rows)


def _diagnosed(rows: Sequence[Row]) -> Values:
    """Return the constants that the diagnosis keeps finding wrong, each with its median value."""
    found: dict[Constant, list[tuple[float, float]]] = {}
    for row in filter(is_otherwise_good, rows):
        for better in (finding.better for finding in row.findings if finding.better):
            name = Constant(better.setting, better.channel)
            found.setdefault(name, []).append((better.value, better.error))
    fewest = max(_FEWEST_COMPLAINTS, _LEAST_SHARE * max(map(len, found.values()), default=0))
    return {
        name: Estimate(*np.median(estimates, axis=0).tolist())
        for name, estimates in found.items()
        if len(estimates) >= fewest
    }


def _fit(accumulations: Sequence[Accumulation], rows: Sequence[Row]) -> list[CalibrationLine]:
    try:
        return calibration_lines(calibration_from(accumulations, rows))
    except ValueError:  # too few of the rows can be used
        return []


def _as_changes(values: Values, instrument: Instrument) -> Changes:
    """Return the settings of all four channels, with these values in place of those in use."""
    changes = {name.setting: list(getattr(instrument, name.setting)) for name in values}
    for name, estimate in values.items():
        changes[name.setting][CHANNELS.index(name.channel)] = round(estimate.value, 3)
    return {setting: tuple(four) for setting, four in changes.items()}


def _with_values(accumulations: Sequence[Accumulation], values: Values) -> list[Accumulation]:
    """Return the accumulations as they would be read with these values stored."""
    changes = _as_changes(values, accumulations[-1].instrument)
    history = History()
    in_use = {id(x.instrument): x.instrument for x in accumulations}
    changed = {key: instrument.changed(changes) for key, instrument in in_use.items()}
    return [
        replace(x, instrument=changed[id(x.instrument)], history=history) for x in accumulations
    ]
