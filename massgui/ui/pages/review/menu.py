"""The File menu's ways to a night."""

from functools import partial
from pathlib import Path

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu

from massgui.errors import one_line
from massgui.ui.actions import make_action
from massgui.ui.pages.review.page import ReviewPage


def review_actions(page: ReviewPage) -> list[QAction]:
    """Make the File menu's entries that open a night."""
    add = partial(make_action, page)
    recent = QMenu("Open recent", page)

    def list_recent() -> None:
        recent.clear()
        for name in page.context.settings.recent:
            text = one_line(name).replace("&", "&&")  # or it would mark a shortcut
            recent.addAction(text, partial(page.open, [Path(name)]))
        if recent.isEmpty():
            recent.addAction("Nothing yet").setEnabled(False)

    recent.aboutToShow.connect(list_recent)
    return [
        add("Open…", "Ctrl+O", "", page.ask),
        add("Open a folder…", "Ctrl+Shift+O", "", page.ask_folder),
        recent.menuAction(),
        add("The night before", "Ctrl+Left", "", partial(page.step, -1)),
        add("The night after", "Ctrl+Right", "", partial(page.step, 1)),
    ]
