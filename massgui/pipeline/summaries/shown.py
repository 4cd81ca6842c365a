"""What the window and the published page show of a row: which seeing, and how old it is."""

import math
from collections.abc import Sequence

from massgui.models.row import Row
from restoration.layers.profile import Estimate

_LEAST_STALE_AGE_S = 60


def has_unbiased_seeing(row: Row) -> bool:
    """Whether the row has it. Other programs' rows do not, nor those made without corrections."""
    return math.isfinite(row.seeing_free_unbiased_arcsec.value)


def free_seeing_arcsec(row: Row) -> Estimate:
    """Return the unbiased free seeing or, where there is none, the method's own."""
    return row.seeing_free_unbiased_arcsec if has_unbiased_seeing(row) else row.seeing_free_arcsec


def ground_share(row: Row) -> float:
    """Return the share of all turbulence that is not in the free seeing above, from 0 to 1."""
    if not (has_unbiased_seeing(row) and math.isfinite(row.ground_share.value)):
        return row.ground_share.value
    ratio = row.seeing_free_unbiased_arcsec.value / row.seeing_total_arcsec.value
    return max(1 - math.pow(ratio, 5 / 3), 0.0)  # J goes as the seeing to the power 5/3


def last_good_row(rows: Sequence[Row]) -> Row | None:
    """Return the last row that is not flagged. One that only a DIMM filled is the second choice."""
    good = [row for row in reversed(rows) if not row.flags]
    for row in good:
        if row.seeing_free_arcsec.value > 0:
            return row
    return good[0] if good else None


def age_s(row: Row, now_s: float) -> float:
    """Return the time since the row's accumulation ended."""
    return now_s - row.time_s - row.duration_s / 2


def is_stale(row: Row, now_s: float) -> bool:
    """Whether two more rows should have come by now, and at least a minute has passed."""
    return age_s(row, now_s) > max(2 * row.duration_s, _LEAST_STALE_AGE_S)
