"""The window's size, its splitters and the chosen plots, from one start to the next."""

from PySide6.QtCore import QByteArray
from PySide6.QtWidgets import QMainWindow, QSplitter

from massgui.ui.widgets.time_stack import TimeStack


def capture_layout(window: QMainWindow) -> dict[str, str]:
    """Return the layout as text, under the names of the widgets."""
    states = {x.objectName(): x.saveState() for x in window.findChildren(QSplitter)}
    states["window"] = window.saveGeometry()
    layout = {name: bytes(state.toHex().data()).decode() for name, state in states.items() if name}
    return layout | {x.objectName(): " ".join(x.chosen) for x in window.findChildren(TimeStack)}


def restore_layout(window: QMainWindow, layout: dict[str, str]) -> None:
    """Give the window a layout that was captured. What cannot be read is ignored."""
    for stack in window.findChildren(TimeStack):
        if stack.objectName() in layout:
            stack.choose(layout[stack.objectName()].split())
    states = {name: QByteArray.fromHex(text.encode()) for name, text in layout.items()}
    if "window" in states:
        window.restoreGeometry(states["window"])
    for splitter in window.findChildren(QSplitter):
        if splitter.objectName() in states:
            splitter.restoreState(states[splitter.objectName()])
