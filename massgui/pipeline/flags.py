"""The flags and notes of the result table, in words."""

from collections import Counter
from collections.abc import Container, Iterable

from restoration.diagnosis.finding import Finding

FLAG_MEANINGS = {
    "no_star": "no star in the field",
    "too_bright": "too much light for the counters",
    "unsteady_flux": "the flux jumps: cloud, or the star at the field's edge",
    **{f"dead_channel_{name}": f"channel {name} does not count" for name in "ABCD"},
    "few_samples": "too few good seconds",
    "no_scintillation": "the light does not twinkle",
    "bad_airmass": "the star is unknown or too low",
    "no_background": "the sky's background was not measured",
    "missing_values": "the file lacks some of the numbers",
    "no_solution": "the restoration failed",
    "strong_scintillation": "the scintillation is too strong to correct",
    "blurred": "the wind is too fast for this exposure",
    "dimm_only": "only the DIMM was measuring",
    "high_r2": "the profile does not fit the indices",
    "filtered_out": "the site's own filter rejected it",
    # The causes that the diagnosis names, besides unsteady_flux:
    "stale_background": "the sky may have changed since its background was measured",
    "interference": "a lamp on the mains, or false pulses",
    "crosstalk": "one channel counts the pulses of another",
    "swapped_channels": "the cables of two channels are swapped",
    "shaded_aperture": "something hides a part of the outer apertures",
    "detector_constants": "a dead time or a non-Poisson factor is not the stated one",
    "scattered_light": "a channel's scattered light is not the stated one",
    "unexplained_misfit": "no atmosphere and no known fault fits the indices",
    # The DIMM's:
    "few_frames": "too few frames have two good spots",
    "too_noisy": "the spots are too faint",
    "many_left_out": "most frames are spoiled",
    "low_strehl": "the spots are out of focus",
    "below_mass": "the DIMM sees less than the MASS",
}
# Every name that can stand in the columns `flags`, `notes` and `dimm_flags`.
FLAG_NAMES = tuple(FLAG_MEANINGS)


def in_words(flags: Iterable[str]) -> str:
    """Return what these flags or notes mean, in one line."""
    return "; ".join(FLAG_MEANINGS.get(flag, flag) for flag in flags)


class FindingsSummary:
    """What the diagnosis has found in many rows, in one line for each cause and channel."""

    def __init__(self) -> None:
        self._rows: Counter[tuple[str, ...]] = Counter()
        self._flagged: Counter[tuple[str, ...]] = Counter()
        self._latest: dict[tuple[str, ...], str] = {}

    def add(self, findings: Iterable[Finding], flags: Container[str], time_utc: str | None) -> None:
        """Count the findings of one row, which has these flags and this time."""
        when = f", last at {time_utc}" if time_utc else ""
        for kind, finding in {(x.cause, *x.channels): x for x in findings}.items():
            self._rows[kind] += 1
            self._flagged[kind] += finding.cause in flags
            self._latest[kind] = f"{when}. {finding.words}"

    def lines(self) -> list[str]:
        """Return the lines, with the commonest finding first."""
        return [
            f"{kind[0]} in {count} of the rows ({self._flagged[kind]} flagged){self._latest[kind]}"
            for kind, count in self._rows.most_common()
        ]
