"""How R² would be distributed if the model were right."""

import numpy as np
from scipy.special import chdtr

from massgui.pipeline.live.restorer import Results
from restoration.channels import Array
from restoration.methods import METHODS

_MOST_ROWS = 500


def chi2_shares(results: Results, r2: Array) -> Array | None:
    """The share of rows that χ² puts below each R². None where R² is no χ², as with damping.

    Each row has its own degrees of freedom: ten, less its layers that are not empty. N3's R² is a
    mean over the base times, so its distribution is narrower.
    """
    method = METHODS.get(results.method)
    rows = [row for row in results.rows if row.degrees_of_freedom > 0]
    if not (method and rows) or (method.decorrelates and results.damping != 1):
        return None
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    terms = np.array([row.samples if method.averages_profiles else 1 for row in rows])
    freedom = np.array([row.degrees_of_freedom for row in rows])
    shares: Array = chdtr(terms * freedom, np.outer(r2, terms)).mean(axis=1)
    return shares
