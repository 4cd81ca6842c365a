"""All the statistics that the Night page and the report show."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import chdtr

from massgui.files.profiles.table import Table
from massgui.pipeline.live.restorer import RestoredNight
from massgui.pipeline.summaries import statistics
from restoration.channels import Array
from restoration.methods import METHODS

_MAX_ROWS = 500  # so many are enough for the expected distribution of R²


@dataclass(frozen=True, eq=False)
class Overview:
    """The statistics of some results, worked out once for all the plots."""

    results: RestoredNight
    quantities: dict[str, Array]
    layers: Array  # J of the good rows, with a column for each height of the profile
    profile: statistics.MedianProfile
    r2: Array  # of every row that was restored: the limit would cut the distribution short
    chi2: tuple[Array, Array] | None  # levels, and the share of rows expected below each
    summary: list[str]

    @classmethod
    def of(cls, results: RestoredNight) -> Self:
        """Work out the statistics of these results."""
        rows = results.rows
        table = Table.of(rows)
        r2 = np.array([x.r2 for x in rows if np.isfinite(x.r2) and {*x.flags} <= {"high_r2"}])
        highest_level = 1.2 * np.quantile(r2, 0.99) if len(r2) else 1
        levels = np.linspace(0, highest_level, 100)
        shares = _chi2_shares(results, levels)
        return cls(
            results=results,
            quantities=statistics.quantities(table),
            layers=statistics.layer_values(table)[1],
            profile=statistics.median_profile(table),
            r2=r2,
            chi2=None if shares is None else (levels, shares),
            summary=statistics.summary(table),
        )

    def values(self, column: str) -> Array:
        """Return the good rows' values in this column of the result table."""
        return self.quantities.get(column, np.zeros(0))


def _chi2_shares(results: RestoredNight, r2: Array) -> Array | None:
    """Return the share of rows that χ² puts below each R², or None if R² is no χ², as if damped.

    Each row has its own degrees of freedom: ten, less its layers that are not empty. N3's R² is a
    mean over the base times, so its distribution is narrower.
    """
    method = METHODS.get(results.method)
    rows = [row for row in results.rows if row.degrees_of_freedom > 0]
    if not (method and rows) or (method.decorrelates and results.damping != 1):
        return None
    rows = rows[:: 1 + len(rows) // _MAX_ROWS]
    terms = np.array([row.samples if method.averages_profiles else 1 for row in rows])
    freedom = np.array([row.degrees_of_freedom for row in rows])
    shares: Array = chdtr(terms * freedom, np.outer(r2, terms)).mean(axis=1)
    return shares
