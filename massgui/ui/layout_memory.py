"""The window's size and its splitters, from one start to the next."""

from PySide6.QtCore import QByteArray
from PySide6.QtWidgets import QMainWindow, QSplitter


def capture_layout(window: QMainWindow) -> dict[str, str]:
    states = {x.objectName(): x.saveState() for x in window.findChildren(QSplitter)}
    states["window"] = window.saveGeometry()
    return {name: bytes(state.toHex().data()).decode() for name, state in states.items() if name}


def restore_layout(window: QMainWindow, layout: dict[str, str]) -> None:
    """Qt ignores a state that it cannot read."""
    states = {name: QByteArray.fromHex(text.encode()) for name, text in layout.items()}
    if "window" in states:
        window.restoreGeometry(states["window"])
    for splitter in window.findChildren(QSplitter):
        if splitter.objectName() in states:
            splitter.restoreState(states[splitter.objectName()])
