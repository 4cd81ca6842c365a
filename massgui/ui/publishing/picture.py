"""The night as one picture, drawn with the window's own plots."""

from collections.abc import Iterable

from PySide6.QtCore import QBuffer
from PySide6.QtGui import QColor, QImage, QImageWriter, QPainter
from PySide6.QtWidgets import QApplication

from massgui.pipeline.live.restorer import RestoredNight
from massgui.pipeline.summaries.nights import split_into_nights, title_of
from massgui.pipeline.summaries.shown import last_good_row
from massgui.sky.times import utc
from massgui.ui.plots.night.marks import Mark, MarkKind
from massgui.ui.plots.sheet import Sheet
from massgui.ui.publishing.page import PICTURE_SIZE_PX
from massgui.ui.theme import PAPER
from massgui.ui.widgets.time_stack import TimeStack


def night_png(results: RestoredNight, troubles: Iterable[tuple[float, str]]) -> bytes:
    """Return a PNG of at least one row. It has its own title, since it is often shown alone."""
    if QApplication.instance() is None:
        QApplication(["massgui"])
    stack = TimeStack("published")
    stack.choose(["theta0", "tau0"])
    stack.show_results(results)
    stack.show_troubles([Mark(time_s, MarkKind.TROUBLE, words) for time_s, words in troubles])
    stack.show_selection(last_good_row(results.rows), with_pointer=False)
    picture = QImage(*PICTURE_SIZE_PX, QImage.Format.Format_RGB32)
    picture.fill(QColor(PAPER.plot))
    with QPainter(picture) as painter:
        sheet = Sheet(painter, *PICTURE_SIZE_PX, PAPER)
        sheet.write(_title(results))
        stack.draw_on(sheet)
    stack.deleteLater()
    file = QBuffer()
    QImageWriter(file, b"png").write(picture)
    return bytes(file.data().data())


def _title(results: RestoredNight) -> str:
    last = results.rows[-1]
    parts = [
        f"<b>{title_of(split_into_nights(results.rows)) or 'Turbulence'}</b>",
        f"MASS, until {utc(last.time_s + last.duration_s / 2):%H:%M} UTC",
        results.recipe_name,
    ]
    if any(row.emulated for row in results.rows):
        parts.append(f"<b style='color:{PAPER.bad}'>EMULATED, not an observation</b>")
    return " · ".join(filter(None, parts))
