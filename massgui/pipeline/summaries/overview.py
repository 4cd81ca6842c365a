"""All the statistics that the Night page and the report show."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from massgui.pipeline.live.restorer import Results
from massgui.pipeline.summaries import statistics
from massgui.pipeline.summaries.residuals import chi2_shares
from restoration.channels import Array


@dataclass(frozen=True, eq=False)
class Overview:
    results: Results
    quantities: dict[str, Array]
    layers: Array  # J of the good rows, with a column for each height of the profile
    profile: statistics.MedianProfile
    r2: Array  # of every row that was restored: the limit would cut the distribution short
    chi2: tuple[Array, Array] | None  # levels, and the share of rows expected below each
    summary: list[str]

    @classmethod
    def of(cls, results: Results) -> Self:
        rows = results.rows
        r2 = np.array([x.r2 for x in rows if np.isfinite(x.r2) and {*x.flags} <= {"high_r2"}])
        levels = np.linspace(0, 1.2 * np.quantile(r2, 0.99) if len(r2) else 1, 100)
        shares = chi2_shares(results, levels)
        return cls(
            results,
            statistics.quantities(rows),
            statistics.layer_values(rows)[1],
            statistics.median_profile(rows),
            r2,
            None if shares is None else (levels, shares),
            statistics.summary(rows),
        )

    def values(self, column: str) -> Array:
        return self.quantities.get(column, np.zeros(0))
