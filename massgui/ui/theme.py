"""Colours. Widgets name a role and plots ask for the current theme, so it can change."""

from dataclasses import dataclass

from PySide6.QtGui import QColor, QImage, QPainter, QPalette
from PySide6.QtWidgets import QApplication, QWidget


@dataclass(frozen=True)
class Theme:
    """The colour for each purpose. DARK and NIGHT are for the screen, and PAPER for print."""

    window: str
    panel: str
    plot: str
    line: str
    text: str
    muted: str
    accent: str
    second: str  # of a comparison
    good: str
    warning: str
    bad: str
    channels: tuple[str, ...]  # A, B, C, D
    ramp: tuple[str, ...]  # from little to much


DARK = Theme(
    window="#141920",
    panel="#1e2630",
    plot="#0d1116",
    line="#34404e",
    text="#dde4ec",
    muted="#8f9cab",
    accent="#5ab0f5",
    second="#f2b84b",
    good="#5fd0a0",
    warning="#f2b84b",
    bad="#ff6b6b",
    channels=("#5ab0f5", "#5fd0a0", "#f2b84b", "#e879a6"),
    ramp=("#1b1f4a", "#31478e", "#21918c", "#5ec962", "#fde725"),
)
NIGHT = Theme(
    window="#070000",
    panel="#190202",
    plot="#000000",
    line="#480808",
    text="#f02c1c",
    muted="#b81e14",
    accent="#ff3820",
    second="#c01c10",
    good="#d82416",
    warning="#ff4018",
    bad="#ff4830",
    channels=("#ff4428", "#e02818", "#bc1a10", "#ff2410"),
    ramp=("#1c0000", "#480200", "#880800", "#d01808", "#ff4c28"),
)
PAPER = Theme(
    window="#ffffff",
    panel="#ffffff",
    plot="#ffffff",
    line="#999999",
    text="#000000",
    muted="#444444",
    accent="#1760a5",
    second="#b86e00",
    good="#14805a",
    warning="#b86e00",
    bad="#c62828",
    channels=("#1760a5", "#14805a", "#b86e00", "#b0306a"),
    ramp=DARK.ramp,
)

_STYLE = """
QToolBar {{ border: none; padding: 3px 6px; spacing: 5px; }}
QPushButton, QToolButton {{ background: {panel}; border: 1px solid {line}; border-radius: 4px;
    padding: 4px 11px; color: {text}; }}
QPushButton:hover, QToolButton:hover, QPushButton:focus, QToolButton:focus {{
    border-color: {accent}; }}
QPushButton[role="small"] {{ padding: 1px 8px; }}
QPushButton:checked, QToolButton:checked, QPushButton:pressed, QToolButton:pressed {{
    background: {line}; }}
QPushButton:disabled, QToolButton:disabled {{ color: {disabled}; background: {window}; }}
QTabWidget::pane {{ border: none; border-top: 1px solid {line}; }}
QTabBar::tab {{ padding: 5px 14px; color: {muted}; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {text}; border-bottom-color: {accent}; }}
QGroupBox {{ border: none; border-top: 1px solid {line}; margin-top: 9px; padding-top: 7px; }}
QGroupBox::title {{ subcontrol-origin: margin; color: {accent}; padding-right: 6px; }}
QLineEdit, QPlainTextEdit, QTextBrowser, QTableView, QListWidget {{ border: 1px solid {line};
    border-radius: 3px; }}
QLineEdit {{ padding: 2px; }}
QLineEdit:focus {{ border-color: {accent}; }}
QLineEdit[role="bad"] {{ border: 2px solid {bad}; padding: 1px; }}
QCheckBox::indicator {{ width: 12px; height: 12px; border: 1px solid {muted}; border-radius: 3px; }}
QCheckBox::indicator:checked {{ background: {accent}; }}
QHeaderView::section {{ background: {panel}; color: {muted}; border: none; padding: 3px 6px; }}
QTreeWidget::item {{ padding: 2px 4px; }}
QProgressBar {{ border: none; background: {line}; border-radius: 3px; }}
QProgressBar::chunk {{ background: {accent}; border-radius: 3px; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QToolTip {{ background: {panel}; color: {text}; border: 1px solid {line}; }}
QSplitter::handle {{ background: {window}; }}
QStatusBar {{ border-top: 1px solid {line}; }}
QStatusBar::item {{ border: none; }}
QFrame[role="tile"] {{ background: {panel}; border-radius: 5px; }}
QFrame[role="held"] {{ background: {line}; border-radius: 5px; }}
QTextBrowser[role="tile"] {{ background: {panel}; border: 1px solid {panel}; border-radius: 5px; }}
QTextBrowser[role="tile"]:focus {{ border-color: {accent}; }}
QFrame[role="ask"] {{ background: {panel}; border: 2px solid {accent}; border-radius: 5px; }}
QFrame[role="warn"] {{ background: {panel}; border: 2px solid {warning}; border-radius: 5px; }}
QFrame[role="alarm"] {{ background: {panel}; border: 2px solid {bad}; border-radius: 5px; }}
QLabel[role="muted"] {{ color: {muted}; }}
QLabel[role="good"] {{ color: {good}; }}
QLabel[role="warning"] {{ color: {warning}; }}
QLabel[role="bad"] {{ color: {bad}; }}
QLabel[role="badge"] {{ color: {warning}; border: 1px solid {warning}; border-radius: 4px;
    padding: 2px 7px; }}
"""
_PROPERTY = "night_vision"


def _application() -> QApplication:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    return application


def current_theme() -> Theme:
    """Return the theme that the window has now."""
    return NIGHT if _application().property(_PROPERTY) else DARK


def use_theme(night_vision: bool) -> None:
    """Give all widgets the red theme or the dark one. Plots must then be restyled."""
    application = _application()
    if application.property(_PROPERTY) is None:
        application.setStyle("Fusion")  # the only style that takes a palette on every system
    elif application.property(_PROPERTY) == night_vision:
        return
    application.setProperty(_PROPERTY, night_vision)
    theme = current_theme()
    disabled = QColor(theme.muted).darker(170).name()
    application.setPalette(_palette(theme, disabled))
    application.setStyleSheet(_STYLE.format(**vars(theme), disabled=disabled))


def for_night_vision(picture: QImage, theme: Theme) -> QImage:
    """Return the picture in shades of red if the theme is NIGHT, and otherwise as it is."""
    if theme is not NIGHT or picture.isNull():
        return picture
    grey = picture.convertToFormat(QImage.Format.Format_Grayscale8)
    red = grey.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
    with QPainter(red) as painter:
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Multiply)
        painter.fillRect(red.rect(), QColor(theme.text))
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_DestinationIn)
        painter.drawImage(0, 0, picture)  # this keeps what was transparent
    return red


def set_role(widget: QWidget, role: str) -> None:
    """Give the widget the look that the style sheet has for this role, such as `warning`."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def _palette(theme: Theme, disabled: str) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.panel), QColor(theme.window))
    texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText, role.HighlightedText)
    colours = dict.fromkeys((*texts, role.BrightText), theme.text)
    colours |= dict.fromkeys((role.Link, role.LinkVisited, role.Accent), theme.accent)
    colours |= dict.fromkeys((role.Highlight, role.Light, role.Midlight, role.Mid), theme.line)
    colours |= dict.fromkeys((role.AlternateBase, role.ToolTipBase), theme.panel)
    colours |= {role.Base: theme.plot, role.PlaceholderText: disabled}
    for which, colour in colours.items():
        palette.setColor(which, QColor(colour))
    for which in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, which, QColor(disabled))
    return palette
