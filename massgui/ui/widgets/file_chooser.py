"""Asking for a file or a folder."""

from pathlib import Path
from typing import Literal

from PySide6.QtWidgets import QFileDialog, QLineEdit, QWidget

from massgui.ui.theme import NIGHT, current_theme
from massgui.ui.widgets.parts import button, row

Purpose = Literal["open", "save", "folder"]


def choose_path(
    parent: QWidget, purpose: Purpose, title: str, start: str = "", kinds: str = ""
) -> Path | None:
    """`kinds` is a filter such as `Tables (*.csv)`; its first suffix is the default."""
    dialog = QFileDialog(parent, title, start, f"{kinds};;All files (*)" if kinds else "")
    if current_theme() is NIGHT:  # the system's own dialog would be white
        dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    if purpose == "save":
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(kinds.partition("*.")[2].partition(")")[0].partition(" ")[0])
    elif purpose == "folder":
        dialog.setFileMode(QFileDialog.FileMode.Directory)
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    chosen = dialog.selectedFiles() if dialog.exec() else []
    dialog.deleteLater()
    return Path(chosen[0]) if chosen else None


class PathField(QWidget):
    """A path to type, or to browse for."""

    def __init__(self, purpose: Purpose, title: str, kinds: str = "", hint: str = "") -> None:
        super().__init__()
        self.edit = QLineEdit(placeholderText=hint)

        def browse() -> None:
            if path := choose_path(self, purpose, title, self.edit.text(), kinds):
                self.edit.setText(str(path))
                self.edit.textEdited.emit(str(path))
                self.edit.editingFinished.emit()

        self.setLayout(row(self.edit, button("Browse…", title, browse)))

    def text(self) -> str:
        return self.edit.text().strip()
