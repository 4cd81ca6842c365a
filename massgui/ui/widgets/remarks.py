"""A box of a few lines with links to the manual, and what it says of the minute on show."""

import html
import math
from collections.abc import Iterable, Iterator, Sequence

from PySide6.QtCore import QEvent, Qt, QUrl, Signal
from PySide6.QtGui import QResizeEvent, QTextDocument
from PySide6.QtWidgets import QDialog, QTextBrowser

from massgui.models.row import Row
from massgui.pipeline.flags import in_words
from massgui.ui.help.viewer import explain
from massgui.ui.theme import current_theme, set_role
from massgui.ui.widgets.parts import STRETCH, button, column, label, row
from restoration.channels import CHANNELS

READ_ALL = '<a href="all:">Read&nbsp;all…</a>'
_MARGIN_PX, _BORDER_PX = 7, 2  # at the left of the text, and round an alarm


class Remarks(QTextBrowser):
    """A box of text whose height never changes, so that nothing moves under the pointer.

    It is given several wordings, and shows the first that fits. Its tooltip has the text in full,
    and so has the dialog that the link READ_ALL opens.
    """

    refined_wanted = Signal()

    def __init__(self, name: str, lines: int = 2) -> None:
        self._wordings: Sequence[str] = ("",)
        self._shown = self._in_full = ""
        super().__init__(openLinks=False)
        self.setAccessibleName(name)
        set_role(self, "tile")
        self.setAcceptDrops(False)  # a file that is dropped here is for the window
        self.document().setDocumentMargin(2)
        self._trial = QTextDocument(self, documentMargin=2)
        self.setFixedHeight(lines * (self.fontMetrics().lineSpacing() + 1) + 4 + 2 * _BORDER_PX)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.anchorClicked.connect(self._follow_link)

    def show_wordings(self, wordings: Iterable[str], in_full: str) -> None:
        """Show the first of these that fits. All are HTML in which users' text has been escaped."""
        wordings = tuple(wordings)
        if (wordings, in_full) != (self._wordings, self._in_full):
            self._wordings = wordings
            self._in_full = in_full
            self.setToolTip(f"<p>{in_full}</p>" if in_full else "")
            self._choose_wording()

    def fits(self, markup: str, width_px: int) -> bool:
        """Return whether this HTML would fit, if the box had this width."""
        return self._spare_height_px(markup, width_px) >= 0

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._choose_wording()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.StyleChange and self._shown:
            self._render()

    def _choose_wording(self) -> None:
        """Centre the first wording that fits. If none does, the last can be scrolled."""
        for markup in self._wordings:
            if (spare_px := self._spare_height_px(markup, self.width())) >= 0:
                break
        if markup != self._shown:
            self._shown = markup
            self._render()
        self.setViewportMargins(_MARGIN_PX, max(spare_px, 0) // 2, 0, 0)
        # A scroll bar takes room from the text, and so could make itself needed.
        policies = Qt.ScrollBarPolicy
        bar = policies.ScrollBarAlwaysOff if spare_px >= 0 else policies.ScrollBarAlwaysOn
        self.setVerticalScrollBarPolicy(bar)

    def _spare_height_px(self, markup: str, width_px: int) -> int:
        self._trial.setDefaultFont(self.font())
        self._trial.setHtml(f"<body>{markup}</body>")
        self._trial.setTextWidth(width_px - _MARGIN_PX - 2 * _BORDER_PX - 2)
        return self.height() - 2 * _BORDER_PX - math.ceil(self._trial.size().height())

    def _render(self) -> None:
        theme = current_theme()
        self.document().setDefaultStyleSheet(
            f"a {{ color: {theme.accent} }} .bad {{ color: {theme.bad} }} "
            f".warning {{ color: {theme.warning} }} .muted {{ color: {theme.muted} }}"
        )
        self.setHtml(f"<body>{self._shown}</body>")

    def _follow_link(self, url: QUrl) -> None:
        if url.scheme() == "method":
            self.refined_wanted.emit()
        elif url.scheme() == "all":
            self._show_in_full()
        else:
            explain(self, url.path())

    def _show_in_full(self) -> None:
        dialog = QDialog(self)
        dialog.setWindowTitle(self.accessibleName())
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        text = label(self._in_full, wrap=True)
        text.setTextFormat(Qt.TextFormat.RichText)
        text.setMinimumWidth(90 * self.fontMetrics().horizontalAdvance("0"))
        text.linkActivated.connect(lambda target: self._follow_link(QUrl(target)))
        layout = column(text, row(STRETCH, button("Close", "", dialog.accept)), spacing=14)
        layout.setContentsMargins(16, 12, 16, 14)
        dialog.setLayout(layout)
        dialog.show()


def shortened(parts: Sequence[str]) -> Iterator[str]:
    """Yield all these parts as one text, and then ever fewer of the first, with a link to all."""
    yield " ".join(parts)
    for count in reversed(range(len(parts))):
        yield " ".join([*parts[:count], READ_ALL])


def link(name: str, words: str) -> str:
    """Return HTML in which these words lead to the manual's entry for a flag or a condition."""
    return f'<a href="entry:{html.escape(name)}">{html.escape(words)}</a>'


def remarks_on(minute: Row, method: str) -> list[str]:
    """Return HTML for a row's flags and notes in short, the diagnosis in full, and its counts."""
    parts = []
    if minute.flags:
        parts.append(f'<b class="warning">Rejected:</b> {_causes(minute.flags)}.')
    if minute.dimm_flags:
        parts.append(f'<b class="warning">No total seeing:</b> {_causes(minute.dimm_flags)}.')
    if minute.notes:
        parts.append(f"<b>Noted:</b> {_causes(minute.notes)}.")
    findings = sorted(minute.findings, key=lambda finding: not finding.spoils)
    parts += [html.escape(finding.words) for finding in findings]
    if minute.has_false_layers and not minute.flags:
        parts.append(_false_layers(minute, method))
    if not parts:
        parts.append("Good minute.")
    if not minute.findings:  # they need the room
        parts.append(f'<span class="muted">{_counts(minute)}</span>')
    return parts


def _causes(names: Iterable[str]) -> str:
    return "; ".join(link(name, in_words([name])) for name in names)


def _false_layers(minute: Row, method: str) -> str:
    excess = minute.seeing_free_arcsec.value / minute.seeing_free_unbiased_arcsec.value - 1
    words = (
        f"The low layers hold {link('false_layers', 'false turbulence')}, which raises "
        f"{method.upper() or 'the method'}’s seeing by {excess:.0%}."
    )
    if method in ("", "refined"):  # a file of finished profiles cannot be restored again
        return words
    return f'{words} <a href="method:refined">Show the method refined</a>, which avoids it.'


def _counts(minute: Row) -> str:
    sentences = []
    if minute.samples or minute.left_out:
        left_out = f", {minute.left_out} left out" if minute.left_out else ""
        sentences.append(f"{minute.samples} base times used{left_out}.")
    if all(map(math.isfinite, minute.flux)):
        fluxes = ", ".join(
            f"{name}&nbsp;{x:.1f}" for name, x in zip(CHANNELS, minute.flux, strict=True)
        )
        sentences.append(f"Flux in counts per ms: {fluxes}.")
    return " ".join(sentences)
