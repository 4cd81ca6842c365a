"""Asking for a file or a folder."""

import re
from pathlib import Path
from typing import Literal

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QFileDialog,
    QHeaderView,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QToolButton,
    QTreeView,
    QWidget,
)

from massgui.files.plain.paths import is_folder
from massgui.ui.theme import NIGHT, current_theme, for_night_vision
from massgui.ui.widgets.parts import button, named, row

Purpose = Literal["open", "save", "folder"]

# The buttons of Qt's own dialog, by their object names. Their icons are black.
_BUTTON_WORDS = {
    "backButton": "Back",
    "forwardButton": "Forward",
    "toParentButton": "Up",
    "newFolderButton": "New folder",
    "listModeButton": "List",
    "detailModeButton": "Details",
}


def choose_path(
    parent: QWidget, purpose: Purpose, title: str, start: str = "", kinds: str = ""
) -> Path | None:
    """Ask for a path, and return None if the user cancels.

    `start` is the folder to begin in, or the file to suggest. `kinds` is a filter such as
    `Tables (*.csv)`, whose first suffix is the default.
    """
    dialog = file_dialog(parent, purpose, title, start, kinds)
    chosen = dialog.selectedFiles() if dialog.exec() else []
    dialog.deleteLater()
    return Path(chosen[0]) if chosen else None


def file_dialog(
    parent: QWidget, purpose: Purpose, title: str, start: str = "", kinds: str = ""
) -> QFileDialog:
    """Make the dialog that `choose_path` shows."""
    suffix = kinds.partition("*.")[2].partition(")")[0].partition(" ")[0]
    if purpose == "save" and (not start or is_folder(Path(start))):
        start = str(Path(start) / f"{file_stem(title)}.{suffix}".rstrip("."))
    dialog = QFileDialog(parent, title, start, f"{kinds};;All files (*)" if kinds else "")
    if current_theme() is NIGHT:  # the system's own dialog would be white
        dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
        for view in dialog.findChildren(QAbstractItemView):
            view.setItemDelegate(_RedIcons(view))
        for box in dialog.findChildren(QComboBox):
            box.setIconSize(QSize(0, 0))
    for name, words in _BUTTON_WORDS.items():
        if tool := dialog.findChild(QToolButton, name):
            tool.setText(words)
            tool.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
            tool.setFixedSize(tool.sizeHint())  # Qt has fixed it at the size of an icon
    if files := dialog.findChild(QTreeView, "treeView"):
        files.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        files.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        files.header().setStretchLastSection(False)
    if purpose == "save":
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(suffix)
    elif purpose == "folder":
        dialog.setFileMode(QFileDialog.FileMode.Directory)
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.resize(dialog.size().expandedTo(QSize(820, 480)))
    return dialog


def file_stem(words: str) -> str:
    """Turn words into a name that any file system takes: `Free seeing (″)` gives `free-seeing`."""
    return "-".join(re.findall(r"[a-z0-9]+", words.lower())) or "massgui"


class _RedIcons(QStyledItemDelegate):
    """Draws the icons of files and folders in red, for night vision."""

    def initStyleOption(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().initStyleOption(option, index)
        if not option.icon.isNull():
            picture = option.icon.pixmap(option.decorationSize).toImage()
            option.icon = QIcon(QPixmap.fromImage(for_night_vision(picture, NIGHT)))


class PathField(QWidget):
    """A path to type, or to browse for."""

    def __init__(self, purpose: Purpose, title: str, kinds: str = "", hint: str = "") -> None:
        super().__init__()
        self.edit = named(QLineEdit(placeholderText=hint), title)

        def browse() -> None:
            if path := choose_path(self, purpose, title, self.edit.text(), kinds):
                self.edit.setText(str(path))
                self.edit.textEdited.emit(str(path))
                self.edit.editingFinished.emit()

        self.setLayout(row(self.edit, named(button("Browse…", title, browse), f"Browse: {title}")))

    def text(self) -> str:
        return self.edit.text().strip()
