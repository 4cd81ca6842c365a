"""What there is to say of the minute on show, or of a followed night, with links to the manual."""

import html
import math
from collections.abc import Iterable

from PySide6.QtCore import QEvent, Qt, QUrl, Signal
from PySide6.QtWidgets import QTextBrowser

from massgui.models.row import Row
from massgui.pipeline.flags import in_words
from massgui.ui.help.viewer import explain
from massgui.ui.theme import current_theme, set_role
from restoration.channels import CHANNELS

_LINES = 2


class Remarks(QTextBrowser):
    """Two lines of text. Their height never changes, so that nothing moves under the pointer.

    What matters most comes first. Anything that does not fit is scrolled to, and is in the tooltip.
    """

    refined_wanted = Signal()

    def __init__(self, name: str) -> None:
        self._markup = ""
        super().__init__(openLinks=False)
        self.setAccessibleName(name)
        set_role(self, "tile")
        self.setAcceptDrops(False)  # a file that is dropped here is for the window
        self.setViewportMargins(7, 0, 0, 0)
        self.document().setDocumentMargin(2)
        self.setFixedHeight(_LINES * (self.fontMetrics().lineSpacing() + 1) + 6)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.anchorClicked.connect(self._follow_link)

    def show_markup(self, markup: str) -> None:
        """Show HTML in which users' text has been escaped."""
        if markup != self._markup:
            self._markup = markup
            self._render()
            self.setToolTip(f"<p>{markup}</p>" if markup else "")

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.StyleChange and self._markup:
            self._render()

    def _render(self) -> None:
        theme = current_theme()
        self.document().setDefaultStyleSheet(
            f"a {{ color: {theme.accent} }} .bad {{ color: {theme.bad} }} "
            f".warning {{ color: {theme.warning} }} .muted {{ color: {theme.muted} }}"
        )
        self.setHtml(f"<body>{self._markup}</body>")

    def _follow_link(self, url: QUrl) -> None:
        if url.scheme() == "method":
            self.refined_wanted.emit()
        else:
            explain(self, url.path())


def link(name: str, words: str) -> str:
    """Return HTML in which these words lead to the manual's entry for a flag or a condition."""
    return f'<a href="entry:{html.escape(name)}">{html.escape(words)}</a>'


def row_markup(row: Row, method: str) -> str:
    """Return a row's flags and notes in short, then the diagnosis in full, then its counts."""
    parts = []
    if row.flags:
        parts.append(f'<b class="warning">Rejected:</b> {_causes(row.flags)}.')
    if row.dimm_flags:
        parts.append(f'<b class="warning">No total seeing:</b> {_causes(row.dimm_flags)}.')
    if row.notes:
        parts.append(f"<b>Noted:</b> {_causes(row.notes)}.")
    findings = sorted(row.findings, key=lambda finding: not finding.spoils)
    parts += [html.escape(finding.words) for finding in findings]
    if row.has_false_layers and not row.flags:
        parts.append(_false_layers(row, method))
    if not parts:
        parts.append("Good minute.")
    if not row.findings:  # they need the room
        parts.append(f'<span class="muted">{_counts(row)}</span>')
    return " ".join(parts)


def _causes(names: Iterable[str]) -> str:
    return "; ".join(link(name, in_words([name])) for name in names)


def _false_layers(row: Row, method: str) -> str:
    excess = row.seeing_free_arcsec.value / row.seeing_free_unbiased_arcsec.value - 1
    words = (
        f"The low layers hold {link('false_layers', 'false turbulence')}, which raises "
        f"{method.upper() or 'the method'}’s seeing by {excess:.0%}."
    )
    if method in ("", "refined"):  # a file of finished profiles cannot be restored again
        return words
    return f'{words} <a href="method:refined">Show the method refined</a>, which avoids it.'


def _counts(row: Row) -> str:
    sentences = []
    if row.samples or row.left_out:
        left_out = f", {row.left_out} left out" if row.left_out else ""
        sentences.append(f"{row.samples} base times used{left_out}.")
    if all(map(math.isfinite, row.flux)):
        fluxes = ", ".join(f"{name} {x:.1f}" for name, x in zip(CHANNELS, row.flux, strict=True))
        sentences.append(f"Flux in counts per ms: {fluxes}.")
    return " ".join(sentences)
