"""A night's report: two pages of A4, drawn with the window's own plots."""

import html
from collections.abc import Iterable, Sequence

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, Qt
from PySide6.QtGui import QPageSize, QPainter, QPdfWriter, QTextDocument
from PySide6.QtWidgets import QApplication

from massgui import __version__
from massgui.pipeline.summaries.overview import Overview
from massgui.sky.times import stamp
from massgui.ui.pages.night.view import TABLE_HEADER, OverviewView, table_lines
from massgui.ui.plots.base import Plot
from massgui.ui.theme import PAPER
from massgui.ui.widgets.night_view import NightView

_MOST_NOTES = 6


def report_pdf(overview: Overview, subject: str, notes: Sequence[str] = ()) -> bytes:
    night, shares = NightView("report"), OverviewView()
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
        sheet = _Sheet(painter, pdf.width(), pdf.height())
        sheet.write(_heading(overview, subject, notes))
        for plot, share in ((night.layers, 0.5), (night.seeing, 0.45), (night.r2, 1.0)):
            sheet.draw([plot], share)
        pdf.newPage()
        sheet = _Sheet(painter, pdf.width(), pdf.height())
        sheet.write(_table(table_lines(overview)))
        sheet.draw([shares.layers, shares.profile], 0.65)
        sheet.draw([*shares.integrals.values(), shares.r2], 1.0)
    night.deleteLater()
    shares.deleteLater()
    return bytes(file.data().data())


class _Sheet:
    """A page that is filled from the top."""

    def __init__(self, painter: QPainter, width: int, height: int) -> None:
        self._painter, self._width, self._height, self._top = painter, width, height, 0

    def write(self, markup: str) -> None:
        text = QTextDocument()
        text.setHtml(f"<div style='color:{PAPER.text}'>{markup}</div>")
        text.setTextWidth(self._width)
        self._painter.translate(0, self._top)
        text.drawContents(self._painter)
        self._painter.translate(0, -self._top)
        self._top += round(text.size().height()) + 8

    def draw(self, plots: Sequence[Plot], share: float) -> None:
        """Side by side, in this share of the room that is left."""
        width, height = self._width // len(plots), round(share * (self._height - self._top))
        for place, plot in enumerate(plots):
            plot.setParent(None)
            plot.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
            plot.restyle(PAPER)
            plot.resize(width, height)
            plot.show()
            QApplication.sendPostedEvents(plot.plotItem)
            plot.grab()  # an axis learns how much room its labels need only by drawing them
            QApplication.sendPostedEvents(plot.plotItem)
            plot.draw_on(self._painter, QRectF(place * width, self._top, width, height))
            plot.close()
            plot.deleteLater()
        self._top += height


def _heading(overview: Overview, subject: str, notes: Sequence[str]) -> str:
    rows = overview.results.rows
    span = f"{stamp(rows[0].time_s)} to {stamp(rows[-1].time_s)} UTC" * rows[0].dated
    stars = ", ".join(list(dict.fromkeys(x.star for x in rows if x.star))[:12])
    about = filter(None, [span, overview.results.recipe_name, stars])
    more = [f"and {len(notes) - _MOST_NOTES} more notes"] * (len(notes) > _MOST_NOTES)
    lines = [subject, " · ".join(about), *overview.summary, *notes[:_MOST_NOTES], *more]
    emulated = ": EMULATED, not an observation" * any(x.emulated for x in rows)
    return f"<h2>MASS report{emulated}</h2>" + "<br>".join(map(html.escape, lines))


def _table(lines: Iterable[Sequence[str]]) -> str:
    cells = ("".join(f"<td>{html.escape(x)}</td>" for x in line) for line in (TABLE_HEADER, *lines))
    return (
        "<h3>Good rows, for the zenith and 500 nm; J in m<sup>1/3</sup></h3>"
        f"<table width='100%' style='font-size:small'><tr>{'</tr><tr>'.join(cells)}</tr></table>"
    )
