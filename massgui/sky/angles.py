"""Angles written as degrees or hours, minutes and seconds."""

import math
from collections.abc import Sequence


def parse_sexagesimal(parts: Sequence[str]) -> float:
    """`-0 30 0` is -0.5. Raises ValueError. 60 passes, since lists hold it from rounding."""
    text = " ".join(parts)
    try:
        values = [float(part) for part in parts]
    except ValueError:
        values = []
    if not 1 <= len(values) <= 3 or not all(map(math.isfinite, values)):
        raise ValueError(f"{text!r} is not an angle such as 18 36 56")
    if any(part.startswith("-") for part in parts[1:]) or max(values[1:], default=0) > 60:
        raise ValueError(f"in {text!r}, minutes and seconds must lie between 0 and 60")
    size = sum(abs(value) / 60**place for place, value in enumerate(values))
    return -size if parts[0].startswith("-") else size


def format_sexagesimal(value: float) -> str:
    minutes, hundredths = divmod(round(abs(value) * 360_000), 6000)
    return f"{'-' if value < 0 else ''}{minutes // 60} {minutes % 60} {hundredths / 100:g}"
