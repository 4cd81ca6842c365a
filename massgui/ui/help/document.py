"""One page of the manual as a document that Qt can show."""

from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontDatabase,
    QImage,
    QTextBlock,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextFrameFormat,
    QTextTable,
)

from massgui.ui.help.manual import anchor_of
from massgui.ui.theme import Theme, for_night_vision

MARGIN_PX = 18


def fill_document(document: QTextDocument, path: Path, theme: Theme, width_px: int) -> None:
    """Show a Markdown file, in the colours of the theme and with pictures that fit the width."""
    document.setMarkdown(path.read_text("utf-8"))
    document.setDocumentMargin(MARGIN_PX)
    cursor = QTextCursor(document)
    cursor.beginEditBlock()  # the page is then laid out once, not after each change
    for block in _blocks(document):
        _style_block(block, theme)
        for span, style in _spans(block):
            if style.isImageFormat():
                _fit_picture(span, path.parent, theme, width_px - 2 * MARGIN_PX)
            else:
                _style_text(span, style, theme, document.defaultFont())
    for frame in document.rootFrame().childFrames():
        if isinstance(frame, QTextTable):
            _style_table(frame, theme)
    cursor.endEditBlock()


def find_heading(document: QTextDocument, anchor: str) -> QTextBlock | None:
    """Return the heading to which this anchor leads, if the page has it."""
    headings = (block for block in _blocks(document) if block.blockFormat().headingLevel())
    return next((block for block in headings if anchor_of(block.text()) == anchor), None)


def _blocks(document: QTextDocument) -> Iterator[QTextBlock]:
    block = document.begin()
    while block.isValid():
        yield block
        block = block.next()


def _spans(block: QTextBlock) -> list[tuple[QTextCursor, QTextCharFormat]]:
    """Return each run of one format in the block, as a selection with that format."""
    spans = []
    for run in block.textFormats():
        span = QTextCursor(block)
        span.setPosition(block.position() + run.start)
        span.setPosition(span.position() + run.length, QTextCursor.MoveMode.KeepAnchor)
        spans.append((span, span.charFormat()))
    return spans


def _style_block(block: QTextBlock, theme: Theme) -> None:
    style = block.blockFormat()
    if style.headingLevel():
        style.setTopMargin(18)
        style.setBottomMargin(6)
    elif style.hasProperty(QTextFormat.Property.BlockCodeFence):
        style.setBackground(QColor(theme.panel))
        style.setNonBreakableLines(False)
    QTextCursor(block).setBlockFormat(style)


def _style_text(span: QTextCursor, style: QTextCharFormat, theme: Theme, font: QFont) -> None:
    change = QTextCharFormat()
    if style.isAnchor():
        change.setForeground(QColor(theme.accent))
        change.setFontUnderline(True)  # in night vision a colour alone would not show a link
    if style.fontFixedPitch():
        fixed = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        change.setFontFamilies([fixed.family()])
        change.setFontPointSize(font.pointSizeF())
    span.mergeCharFormat(change)


def _fit_picture(span: QTextCursor, folder: Path, theme: Theme, width_px: int) -> None:
    style = span.charFormat().toImageFormat()
    picture = QImage(str(folder / style.name()))
    if picture.isNull():
        return
    if picture.width() > width_px:
        picture = picture.scaledToWidth(width_px, Qt.TransformationMode.SmoothTransformation)
    kind = QTextDocument.ResourceType.ImageResource
    span.document().addResource(kind, QUrl(style.name()), for_night_vision(picture, theme))


def _style_table(table: QTextTable, theme: Theme) -> None:
    style = table.format()
    style.setBorder(1)
    style.setBorderBrush(QColor(theme.line))
    style.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
    style.setBorderCollapse(True)
    style.setCellPadding(5)
    style.setTopMargin(6)
    style.setBottomMargin(6)
    table.setFormat(style)
