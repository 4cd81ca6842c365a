"""The published page: one small file of HTML that loads nothing but its picture."""

import math
from dataclasses import dataclass
from html import escape
from pathlib import Path
from string import Template

import resources
from massgui.files.night_status import ReportedCondition
from massgui.models.row import Row
from massgui.pipeline.flags import in_words
from massgui.pipeline.live.restorer import RestoredNight
from massgui.pipeline.summaries.nights import split_into_nights
from massgui.pipeline.summaries.shown import (
    free_seeing_arcsec,
    has_unbiased_seeing,
    is_stale,
    last_good_row,
)
from massgui.sky.times import stamp

PAGE_MARK = '<meta name="generator" content="massgui">'  # tells our page from the site's own
PICTURE_NAME = "mass-night.png"
PICTURE_SIZE_PX = (960, 720)


@dataclass(frozen=True)
class Snapshot:
    """All that is published at one moment."""

    name: str  # of the instrument
    results: RestoredNight
    conditions: tuple[ReportedCondition, ...]
    now_s: float  # by the observing clock, which for an emulator is not UTC
    night_folder: Path | None = None  # whose log has the night's troubles
    data_folders: tuple[Path, ...] = ()  # in which an engine keeps latest.json itself
    has_ended: bool = False  # nothing more will be published


def page_html(snapshot: Snapshot, has_picture: bool, published_s: float) -> str:
    """Return the page. `published_s` is the true time, by which a browser sees that it is old."""
    rows = snapshot.results.rows
    parts = []
    if any(row.emulated for row in rows):
        parts.append(
            _paragraph("EMULATED: these are simulated counts, not an observation.", "note")
        )
    if snapshot.has_ended:
        parts.append(_paragraph("massgui has ended, so this page is no longer updated.", "note"))
    for condition in snapshot.conditions:
        style = "error" if condition.level == "error" else "note"
        parts.append(
            _paragraph(f"Since {condition.since_utc[11:16]} UTC: {condition.cause}", style)
        )
    parts += _figures(snapshot) if rows else [_paragraph("There is no profile yet.")]
    if has_picture:
        width, height = PICTURE_SIZE_PX
        parts.append(
            f'<img src="{PICTURE_NAME}?{published_s:.0f}" width="{width}" height="{height}" '
            'alt="The layers and the seeing through the night">'
        )
    template = Template((resources.FOLDER / "published_page.html").read_text("utf-8"))
    return template.substitute(
        mark=PAGE_MARK,
        name=escape(snapshot.name),
        body="\n".join(parts),
        published=stamp(published_s),
        published_ms=round(1000 * published_s),
    )


def _figures(snapshot: Snapshot) -> list[str]:
    """Return the latest good row's figures. A rejected row is named, and its numbers are not."""
    rows = snapshot.results.rows
    parts = []
    if rows[-1].flags:
        parts.append(
            _paragraph(f"The latest minute is rejected: {in_words(rows[-1].flags)}.", "note")
        )
    shown = last_good_row(rows)
    if shown is None:
        return parts
    stale = is_stale(shown, snapshot.now_s)
    when = f"{stamp(shown.time_s)} UTC" if shown.dated else "The latest good minute"
    about = [when, shown.star, "no good minute since" if stale else ""]
    parts.append(_paragraph(" · ".join(filter(None, about)), "when"))
    parts.append(f'<dl class="{"stale" if stale else "fresh"}">{_tiles(shown)}</dl>')
    if shown.notes:
        parts.append(_paragraph(f"Noted: {in_words(shown.notes)}.", "small"))
    for night in split_into_nights(rows)[-1:]:
        if math.isfinite(night.median_seeing_arcsec):
            text = (
                f"{night.title}: {night.good_hours:.1f} good hours, with a median free seeing of "
            )
            parts.append(_paragraph(f"{text}{night.median_seeing_arcsec:.2f}″."))
    return parts


def _tiles(row: Row) -> str:
    free = "Free seeing, unbiased" if has_unbiased_seeing(row) else "Free seeing"
    tiles = [
        (free, free_seeing_arcsec(row).value, "{:.2f}″"),
        ("Total seeing", row.seeing_total_arcsec.value, "{:.2f}″"),
        ("Isoplanatic angle θ₀", row.theta0_arcsec.value, "{:.2f}″"),
        ("Time constant τ₀", row.tau0_ms.value, "{:.1f} ms"),
        ("Transparency", row.transparency, "{:.0%}"),
    ]
    return "".join(
        f"<div><dt>{name}</dt><dd>{form.format(value)}</dd></div>"
        for name, value, form in tiles
        if math.isfinite(value)
    )


def _paragraph(text: str, style: str = "plain") -> str:
    return f'<p class="{style}">{escape(text)}</p>'
