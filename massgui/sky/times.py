"""Conversions from seconds since 1970 to the ways in which times are written."""

from datetime import UTC, datetime


def utc(time_s: float) -> datetime:
    return datetime.fromtimestamp(time_s, UTC)


def stamp(time_s: float) -> str:
    """Return the time as in a .stm file or the log: 2020-03-20 00:00:30."""
    return utc(time_s).isoformat(" ", "seconds").removesuffix("+00:00")


def iso(time_s: float) -> str:
    """Return the time as in the result table: 2020-03-20T00:00:30Z."""
    return utc(time_s).isoformat("T", "seconds").replace("+00:00", "Z")
