"""A season's health in words: what was found, and what to do about it."""

import math
from collections.abc import Iterator, Sequence

from massgui.files.detector_history import PastTest
from massgui.models.instrument import Changes, Instrument
from massgui.models.keys import KEYS
from massgui.pipeline.health.drift import FEWEST_NIGHTS
from massgui.pipeline.health.night import CauseCount, NightHealth
from massgui.pipeline.health.season import Season, SeasonDrift
from massgui.sky.times import stamp
from restoration.channels import CHANNELS

_LEAST_SHIFT_NM = 10.0  # real units lie this near to the presets' model curves


def season_remarks(season: Season, tests: Sequence[PastTest] = ()) -> list[str]:
    """Return a paragraph for each drift, the band, each failed test and each cause."""
    if not season.nights:
        return ["There are no nights to examine yet.", *_test_remarks(tests)]
    drifts = [_drift_remark(season, found) for found in season.drifts]
    remarks = drifts or [_no_drift_remark(season)]
    if unsteady := [night for night in season.nights if night.unsteady_constants]:
        remarks.append(unsteady_remark(unsteady))
    return [
        *remarks,
        _band_remark(season),
        *_test_remarks(tests),
        *_cause_remarks(season),
    ]


def counted(number: int, noun: str) -> str:
    """Return the number with its noun, such as "1 row" or "2 rows"."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def cause_remark(cause: CauseCount, when: str = "") -> str:
    """Return how many rows the cause flagged and noted, and its words."""
    effects = []
    if cause.flagged:
        effects.append(f"flagged {counted(cause.flagged, 'row')}")
    if cause.noted:
        effects.append(f"was noted in {counted(cause.noted, 'row')}")
    return f"{cause.name} {' and '.join(effects)}{when}: {cause.words.rstrip('.')}."


def unsteady_remark(nights: Sequence[NightHealth]) -> str:
    """Return why these nights get no better constants, although some were found wrong."""
    when = nights[-1].name
    if len(nights) > 1:
        when = f"{len(nights)} nights, the last of them {when},"
    return (
        f"On {when} a constant was found wrong, but no other value suits the whole night. "
        "The fault may come and go, or have begun during the night: run the detector tests."
    )


def settings_text(changes: Changes) -> str:
    """Return the settings by their keys in the instrument file."""
    shown = {name: list(x) if isinstance(x, tuple) else x for name, x in changes.items()}
    return ", ".join(f"{KEYS[name].path} = {value}" for name, value in shown.items())


def changes_text(changes: Changes, in_use: Instrument) -> str:
    """Return each value that changes, with the one that it replaces."""
    parts = []
    for name, new in changes.items():
        label, old = KEYS[name].label, getattr(in_use, name)
        if isinstance(new, tuple):
            parts += [
                f"{label} of {channel} {after:g} instead of {before:g}"
                for channel, before, after in zip(CHANNELS, old, new, strict=True)
                if before != after
            ]
        elif old is None:
            parts.append(f"{label} {new:g}")
        else:
            parts.append(f"{label} {new:g} instead of {old:g}")
    return "; ".join(parts)


def _drift_remark(season: Season, found: SeasonDrift) -> str:
    quantity, drift = found.quantity, found.drift
    subject = quantity.subject.format(channel=quantity.columns[found.column])
    verb = "risen" if drift.after > drift.before else "fallen"
    before, after = (f"{level:.{quantity.digits}f}" for level in (drift.before, drift.after))
    return (
        f"{subject} has {verb} from {before} to {after}, "
        f"beginning on the night of {season.nights[drift.first].name}. {quantity.remedy}"
    )


def _no_drift_remark(season: Season) -> str:
    measured = sum(night.calibrated for night in season.nights)
    if measured < FEWEST_NIGHTS:
        return (
            f"It takes {FEWEST_NIGHTS} nights with some good minutes to tell a drift; "
            f"so far there {'is' if measured == 1 else 'are'} {measured}."
        )
    return f"Nothing has drifted over these {len(season.nights)} nights."


def _band_remark(season: Season) -> str:
    shift = season.band_shift_nm
    if math.isnan(shift.value):
        return "The band has not been checked: that takes a clear night with blue and red stars."
    if abs(shift.value) < max(_LEAST_SHIFT_NM, 3 * shift.error):
        return (
            "The colour term agrees with the response curve: "
            f"the band is off by {round(shift.value)} ± {shift.error:.0f} nm."
        )
    side = "red" if shift.value > 0 else "blue"
    return (
        f"The band lies {abs(shift.value):.0f} ± {shift.error:.0f} nm to the {side} of the "
        "response curve, by the colour term. Measure the unit's response, or move the curve's "
        "wavelengths by that much, and name its file in optics.response."
    )


def _test_remarks(tests: Sequence[PastTest]) -> Iterator[str]:
    latest_runs = {test.name: test for test in tests}
    for test in latest_runs.values():
        if test.faults:
            yield (
                f"The detector test “{test.name}” failed when it last ran, at "
                f"{stamp(test.time_s)} UTC: {'; '.join(test.faults)}."
            )


def _cause_remarks(season: Season) -> Iterator[str]:
    found: dict[str, list[tuple[str, CauseCount]]] = {}
    for night in season.nights:
        for cause in night.causes:
            found.setdefault(cause.name, []).append((night.name, cause))
    for name, nights in found.items():
        first_night, _ = nights[0]
        last_night, latest = nights[-1]
        total = CauseCount(
            name=name,
            flagged=sum(cause.flagged for _, cause in nights),
            noted=sum(cause.noted for _, cause in nights),
            words=latest.words,
        )
        if len(nights) == 1:
            when = f" on {first_night}"
        else:
            when = f" on {len(nights)} nights from {first_night} to {last_night}"
        yield cause_remark(total, when)
