"""A night's report: two pages of A4, drawn with the window's own plots."""

import html
from collections.abc import Iterable, Sequence

from PySide6.QtCore import QBuffer, QMarginsF
from PySide6.QtGui import QPageSize, QPainter, QPdfWriter

from massgui import __version__
from massgui.pipeline.summaries.nights import split_into_nights, title_of
from massgui.pipeline.summaries.overview import Overview
from massgui.sky.times import stamp
from massgui.ui.pages.night.view import TABLE_HEADER, OverviewView, table_lines
from massgui.ui.plots.sheet import Sheet
from massgui.ui.theme import PAPER
from massgui.ui.widgets.time_stack import TimeStack

_MAX_NOTES, _MAX_STARS = 6, 12


def pdf_report(overview: Overview, subject: str, notes: Sequence[str] = ()) -> bytes:
    """Return the PDF. `subject` names the files, and `notes` are the warnings about them."""
    night = TimeStack("report")
    shares = OverviewView()
    night.show_results(overview.results)
    shares.show_overview(overview)
    file = QBuffer()
    file.open(QBuffer.OpenModeFlag.WriteOnly)
    pdf = QPdfWriter(file)
    pdf.setTitle(f"MASS report: {subject}")
    pdf.setCreator(f"massgui {__version__}")
    pdf.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    pdf.setPageMargins(QMarginsF(12, 12, 12, 12))
    pdf.setResolution(night.logicalDpiX())  # so that text keeps its size beside the plots
    with QPainter(pdf) as painter:
        sheet = Sheet(painter, pdf.width(), pdf.height(), PAPER)
        sheet.write(_heading(overview, subject, notes))
        night.draw_on(sheet)
        pdf.newPage()
        sheet = Sheet(painter, pdf.width(), pdf.height(), PAPER)
        sheet.write(_table(table_lines(overview)))
        profiles = [x for x in (shares.layers, shares.profile) if x.isVisibleTo(shares)]
        integrals = [x for x in (*shares.integrals.values(), shares.r2) if x.isVisibleTo(shares)]
        sheet.draw_side_by_side(profiles, 0.65)
        sheet.draw_side_by_side(integrals, 1.0 if profiles else 0.4)
    night.deleteLater()
    shares.deleteLater()
    return bytes(file.data().data())


def _heading(overview: Overview, subject: str, notes: Sequence[str]) -> str:
    rows = overview.results.rows
    span = f"{stamp(rows[0].time_s)} to {stamp(rows[-1].time_s)} UTC" if rows[0].dated else ""
    stars = ", ".join(list(dict.fromkeys(x.star for x in rows if x.star))[:_MAX_STARS])
    about = filter(None, [span, overview.results.recipe_name, stars])
    lines = [subject, " · ".join(about), *overview.summary, *notes[:_MAX_NOTES]]
    if len(notes) > _MAX_NOTES:
        lines.append(f"and {len(notes) - _MAX_NOTES} more notes")
    title = ": ".join(filter(None, ["MASS report", title_of(split_into_nights(rows))]))
    if any(x.emulated for x in rows):
        title += " (EMULATED, not an observation)"
    return f"<h2>{title}</h2>" + "<br>".join(map(html.escape, lines))


def _table(lines: Iterable[Sequence[str]]) -> str:
    cells = ("".join(f"<td>{html.escape(x)}</td>" for x in line) for line in (TABLE_HEADER, *lines))
    return (
        "<h3>Good rows, for the zenith and 500 nm; J in m<sup>1/3</sup></h3>"
        f"<table width='100%' style='font-size:small'><tr>{'</tr><tr>'.join(cells)}</tr></table>"
    )
