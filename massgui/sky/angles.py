"""Angles written as degrees or hours, minutes and seconds."""

import math
import re
from collections.abc import Sequence

from massgui.errors import quoted

_PART = r"\d+(?:\.\d*)?|\.\d+"
_TYPED = re.compile(
    rf"(?P<before>[A-Za-z])? ?(?P<sign>[-+])? ?(?P<whole>{_PART}) ?(?P<unit>deg|[°ºdh:])? ?"
    rf"(?:(?<![\d.])(?P<minutes>{_PART}) ?(?:(?P<m>m)|['′’:])? ?)?"
    rf"(?:(?<![\d.])(?P<seconds>{_PART}) ?(?(m)s?|(?:''|[\"″”])?) ?)?(?P<after>[A-Za-z])?"
)


def parse_typed_angle(text: str, hemispheres: str) -> float:
    """Return the degrees in `-30.17`, `-30:10:09`, `30 10 09 S`, `S 30°10.2'` and the like.

    `hemispheres` is "NS" or "EW": the letters for positive and for negative. Raises ValueError.
    """
    positive, negative = hemispheres[0], hemispheres[1]
    match = _TYPED.fullmatch(" ".join(text[:100].replace(",", ".").replace("−", "-").split()))
    letter = f"{match['before'] or ''}{match['after'] or ''}".upper() if match else ""
    if not match or letter not in ("", positive, negative):
        raise ValueError(
            f"{quoted(text)} is not an angle such as -30.17, -30:10:09 or 30 10 09 {negative}"
        )
    if letter and match["sign"]:
        raise ValueError(f"{quoted(text)} has both a sign and {letter}; give only one of them")
    parts = [part for part in match.group("whole", "minutes", "seconds") if part]
    if any("." in part for part in parts[:-1]):
        raise ValueError(f"in {quoted(text)}, only the last number may have decimals")
    degrees = parse_sexagesimal(parts)
    if match["unit"] == "h":
        degrees *= 15
    if len(parts) > 1:
        degrees = round(degrees, 7)  # under a milliarcsecond, and short enough to show
    return -degrees if match["sign"] == "-" or letter == negative else degrees


def parse_sexagesimal(parts: Sequence[str]) -> float:
    """Return the value of one to three parts, in the unit of the first: `-0 30 0` is -0.5.

    60 minutes or seconds pass, since lists hold them from rounding. Raises ValueError.
    """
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
    """Return degrees or hours as three numbers, to a hundredth of a second."""
    minutes, hundredths = divmod(round(abs(value) * 360_000), 6000)
    return f"{'-' if value < 0 else ''}{minutes // 60} {minutes % 60} {hundredths / 100:g}"
