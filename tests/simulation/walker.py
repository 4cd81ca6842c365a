"""Someone who uses the window at random, and prefers whatever has been used least."""

import random
import re
from collections import Counter

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QDialog,
    QLineEdit,
    QMenu,
    QTextBrowser,
    QWidget,
)

from massgui.ui.plots.base import Plot

Key, LEFT = Qt.Key, Qt.MouseButton.LeftButton

# None of these is a path that leads out of the current folder.
TEXTS = (
    *("", " ", "0", "-1", "1", "2", "0.5", "1,5", "12", "30", "60", "800", "2,200", "1e3"),
    *("1e999", "nan", "-inf", "1e-320", "9" * 30, "0.5 1 2 4 8 16", "0,5, 1,5, 4, 8", "-30:10:09"),
    *("30 10 09 S", "demo", "emulator", "mass", "mass-dimm", "Vega", "B+2*N", "3*(F+", "x" * 300),
    *("<b>&amp;</b>", "=1+1", "%s {0}", "'\"\\", "Денеб 星 🌟", "٣", "²", "~no-such-user"),
)
_KEYS = (Key.Key_Left, Key.Key_Right, Key.Key_Up, Key.Key_Down, Key.Key_Home, Key.Key_End)
_CONTROLS = (QAbstractButton, QLineEdit, QComboBox, QAbstractItemView, QTextBrowser, Plot)
_COSTLY = ("Night vision", "Full screen")
_LONG_WALK_STEPS = 1000


def name_of(control):
    """Return what a control or an action is called, with the page or dialog that it is on."""
    if not isinstance(control, QWidget):
        # A recent night's path, or a node's height, does not make it another entry.
        return "menu: " + re.sub(r"^/.*|^[A-Z]:.*|\d[\d.]*", "…", control.text())
    owner = control.parentWidget()
    while not (owner.isWindow() or hasattr(owner, "manual")):
        owner = owner.parentWidget()
    name = control.accessibleName() or control.parentWidget().accessibleName()
    if isinstance(control, QAbstractButton):
        name = control.accessibleName() or control.text()
    elif isinstance(control, Plot):
        name = type(control).__name__
    elif isinstance(control, QLineEdit):  # an editable list is a list and a field
        name += " (field)"
    return f"{type(owner).__name__}: {name}"


def controls_of(root):
    """Return the controls in a window or on a page, without those of its dialogs and lists."""
    return [
        widget
        for widget in root.findChildren(QWidget)
        if isinstance(widget, _CONTROLS)
        and widget.window() is root.window()
        and not widget.inherits("QHeaderView")
        and not widget.inherits("QTableCornerButton")
        and not widget.objectName().startswith(("qt_toolbar", "qt_menubar", "Scroll"))
    ]


class Walker:
    """`met` has the name of every control that the walker has come across, in use or not."""

    def __init__(self, window, seed):
        self.window, self.rng = window, random.Random(seed)
        self.used, self.story = Counter(), []
        self._on_page = {page: _named(controls_of(page)) for page in window.pages}
        on_pages = {control for named in self._on_page.values() for _, control in named}
        self._in_frame = _named(x for x in controls_of(window) if x not in on_pages)
        self.met = {name_of(control) for control in controls_of(window)}

    def step(self):
        """Use one control of whatever is in front."""
        window, rng = self.window, self.rng
        if dialog := self._dialog_in_front():
            if rng.random() < 0.08:
                self.story.append(f"{type(dialog).__name__}: Esc")
                QTest.keyClick(dialog, Key.Key_Escape)
            else:
                self._use_one_of(_named(controls_of(dialog)))
            return
        chance = rng.random()
        if chance < 0.08:
            window.tabs.setCurrentIndex(rng.randrange(window.tabs.count()))
            self.story.append(f"page: {window.tabs.currentWidget().title}")
        elif chance < 0.14:
            self._get_going()
        elif chance < 0.22:
            self._use_one_of(self._in_menus())
        elif chance < 0.4 and (overdue := self._overdue_entries()):
            self._use_one_of(overdue)
        else:
            self._use_one_of(self._in_frame + self._on_page[window.tabs.currentWidget()])

    def use(self, control):
        """Use this very control, if it is offered."""
        self._use_one_of(_named([control]))

    def _in_menus(self):
        menus = self.window.menuBar().findChildren(QMenu)
        return _named(entry for menu in menus for entry in self._entries(menu))

    def _overdue_entries(self):
        """Return the menus' entries that can be used now, and that a long walk has still missed."""
        if len(self.story) < _LONG_WALK_STEPS:
            return []
        return [(name, x) for name, x in self._in_menus() if x.isEnabled() and not self.used[name]]

    def _dialog_in_front(self):
        if modal := QApplication.activeModalWidget():
            return modal
        shown = [x for x in QApplication.topLevelWidgets() if isinstance(x, QDialog)]
        return next((x for x in shown if x.isVisible()), None)

    def _get_going(self):
        """Mend a fault or begin to observe, lest most of the walk be spent with a dead unit."""
        window, actions = self.window, self.window.engine_actions
        faults = [(name, x) for name, x in window.demo_panel.boxes.items() if x.isChecked()]
        for name, box in self.rng.sample(faults, (len(faults) + 1) // 2):
            self.story.append(f"mended: {name}")
            box.toggle()
        for action in (actions.start, actions.connection, window.demo_action):
            if action.isEnabled() and action.text() != "Disconnect" and not action.isChecked():
                self.story.append(name_of(action))
                action.trigger()

    def _entries(self, menu):
        menu.aboutToShow.emit()
        entries = []
        for action in menu.actions():
            if inner := QMenu.menuInAction(action):
                entries += self._entries(inner)
            elif not action.isSeparator():
                entries.append(action)
        return entries

    def _use_one_of(self, named):
        self.met.update(name for name, _ in named)
        ready = [(name, x) for name, x in named if x.isVisible() and x.isEnabled()]
        if not ready:
            return
        ((name, control),) = self.rng.choices(ready, [self._weight(name) for name, _ in ready])
        self.used[name] += 1
        self.story.append(name)
        self._use(control)

    def _weight(self, name):
        weight = 1 / (1 + self.used[name]) if self.used[name] else 10.0
        return 0.02 * weight if name.endswith(_COSTLY) else weight

    def _use(self, control):
        if not isinstance(control, QWidget):
            control.trigger()
        elif isinstance(control, QAbstractButton):
            if hasattr(control, "menu") and control.menu():
                self._use_one_of(_named(self._entries(control.menu())))
            else:
                control.click()
        elif isinstance(control, QLineEdit):
            self._type_into(control)
        elif isinstance(control, QComboBox):
            QTest.keyClick(control, self.rng.choice(_KEYS[2:]))
        elif isinstance(control, QTextBrowser):
            self._follow_a_link(control)
        else:
            self._point_at(control)

    def _type_into(self, edit):
        before, text = edit.text(), self.rng.choice(TEXTS)
        self.story[-1] += f" = {text[:40]!r}"
        edit.setFocus()
        edit.selectAll()
        edit.insert(text)
        if isinstance(edit.parent(), QAbstractSpinBox) or self.rng.random() < 0.3:
            QTest.keyClick(edit, Key.Key_Return)
        # A form of sixty fields would never again be right if every slip stayed in it.
        if self.rng.random() < 0.5 or edit.property("role") == "bad":
            edit.selectAll()
            edit.insert(before)

    def _follow_a_link(self, browser):
        for _ in range(self.rng.randint(1, 3)):
            browser.focusNextPrevChild(True)
        QTest.keyClick(browser, Key.Key_Return)

    def _point_at(self, view):
        rng, port = self.rng, view.viewport()
        place = QPoint(rng.randrange(max(port.width(), 1)), rng.randrange(max(port.height(), 1)))
        how = rng.choice(("click", "click", "double click", "key", "wheel", "menu"))
        self.story[-1] += f": {how} at {place.toTuple()}"
        if how == "click":
            QTest.mouseClick(port, LEFT, pos=place)
        elif how == "double click":
            QTest.mouseClick(port, LEFT, pos=place)
            QTest.mouseDClick(port, LEFT, pos=place)
            QTest.mouseRelease(port, LEFT, pos=place)
        elif how == "key":
            QTest.keyClick(view, rng.choice((*_KEYS, Key.Key_Return, Key.Key_Plus, Key.Key_Minus)))
        elif how == "wheel":
            QApplication.sendEvent(port, _wheel(port, place, rng.choice((-1200, -120, 120, 1200))))
        else:
            reason = QContextMenuEvent.Reason.Mouse
            QApplication.sendEvent(port, QContextMenuEvent(reason, place, port.mapToGlobal(place)))
            if menu := QApplication.activePopupWidget():
                menu.hide()
                self._use_one_of(_named(self._entries(menu)))
                menu.close()


def _named(controls):
    return [(name_of(x), x) for x in controls]


def _wheel(widget, place, angle):
    return QWheelEvent(
        QPointF(place),
        QPointF(widget.mapToGlobal(place)),
        QPoint(),
        QPoint(0, angle),
        Qt.MouseButton.NoButton,
        Qt.KeyboardModifier.NoModifier,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
