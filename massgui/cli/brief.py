"""A row of results in one line, for a person at a terminal."""

import math

from massgui.models.row import Row
from massgui.pipeline.flags import in_words
from massgui.sky.times import stamp


def brief(row: Row) -> str:
    figures = {
        'free {:.2f}"': row.seeing_free_arcsec.value,
        'total {:.2f}"': row.seeing_total_arcsec.value,
        'theta0 {:.2f}"': row.theta0_arcsec.value,
        "tau0 {:.1f} ms": row.tau0_ms.value,
        "height {:.1f} km": row.mean_height_km,
        "R2 {:.1f}": row.r2,
    }
    parts = [form.format(value) for form, value in figures.items() if math.isfinite(value)]
    if flags := row.flags + row.dimm_flags:
        parts.append(f"flagged: {in_words(flags)}")
    return f"{stamp(row.time_s)} RESULT  {', '.join(parts)}\n"
