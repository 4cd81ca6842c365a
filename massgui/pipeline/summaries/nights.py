"""Rows sorted into nights, each with its date, its hours and its median seeing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from statistics import median

from massgui.models.row import Row
from massgui.pipeline.summaries.shown import free_seeing_arcsec
from massgui.pipeline.summaries.statistics import DAYTIME_S
from massgui.sky.times import utc


@dataclass(frozen=True, eq=False)
class Night:
    """The rows of one night."""

    rows: tuple[Row, ...]

    @property
    def date(self) -> date:
        """The date of the evening or, where the site is unknown, that in UTC of the middle row."""
        middle = self.rows[len(self.rows) // 2]
        return middle.site.night_of(middle.time_s) if middle.site else utc(middle.time_s).date()

    @property
    def title(self) -> str:
        return f"Night of {self.date}" if self.rows[0].site else f"{self.date} UTC"

    @property
    def good_hours(self) -> float:
        """The time in good rows. Those of a DIMM alone count only if there are no others."""
        good = [row for row in self.rows if not row.flags]
        with_mass = [row for row in good if math.isfinite(row.seeing_free_arcsec.value)]
        return sum(row.duration_s for row in with_mass or good) / 3600

    @property
    def median_seeing_arcsec(self) -> float:
        """The median free seeing of the good rows, unbiased where they have that. NaN for none."""
        values = [free_seeing_arcsec(row).value for row in self.rows if not row.flags]
        known = [value for value in values if math.isfinite(value)]
        return median(known) if known else math.nan


def split_into_nights(rows: Sequence[Row]) -> list[Night]:
    """Return the nights in order. Bare counts have no date, and belong to none."""
    groups: list[list[Row]] = []
    for row in sorted((row for row in rows if row.dated), key=lambda row: row.time_s):
        if not groups or _begins_a_night(row, groups[-1][-1]):
            groups.append([])
        groups[-1].append(row)
    return [Night(tuple(group)) for group in groups]


def title_of(nights: Sequence[Night]) -> str:
    """Return the date of one night, or the dates of several, in words."""
    if len(nights) > 1:
        return f"{len(nights)} nights, {nights[0].date} to {nights[-1].date}"
    return nights[0].title if nights else ""


def _begins_a_night(row: Row, before: Row) -> bool:
    if row.site:
        return row.site.night_of(row.time_s) != row.site.night_of(before.time_s)
    return row.time_s - before.time_s > DAYTIME_S
