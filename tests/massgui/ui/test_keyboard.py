from PySide6.QtCore import Qt
from PySide6.QtGui import QAccessible, QKeySequence
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QDialog,
    QWidget,
)

from massgui.observing.status import MountState, Voltage
from massgui.ui.dialogs.bug_report import BugReportDialog
from massgui.ui.dialogs.check import CheckDialog
from massgui.ui.dialogs.question import Question
from massgui.ui.help.viewer import open_manual
from tests.massgui.support.rig import quick_instrument


def controls(root):
    """The widgets that take the focus or a click, without the inner parts of Qt's own."""
    return [
        widget
        for widget in root.findChildren(QWidget)
        if (widget.focusPolicy() & Qt.FocusPolicy.TabFocus or isinstance(widget, QAbstractButton))
        and not widget.focusProxy()
        and not widget.objectName().startswith(("qt_", "Scroll"))
        and not widget.inherits("QTableCornerButton")
        and not isinstance(widget.parent(), QComboBox | QAbstractSpinBox)
        and widget.window().windowType() != Qt.WindowType.Popup
    ]


def spoken_name(widget):
    if isinstance(widget, QComboBox):  # on Linux, Qt announces its value in place of its name
        return widget.accessibleName()
    return QAccessible.queryAccessibleInterface(widget).text(QAccessible.Text.Name)


def test_every_control_has_a_name_and_is_reached_by_tab(sit_down_in_virtual_time, qtbot, tmp_path):
    observer = sit_down_in_virtual_time(dimm=True)
    window, settings, trace = (
        observer.window,
        observer.window.context.settings,
        observer.window.context.trace,
    )
    observer.press("Connect")
    observer.wait(window.engine_actions.start.isEnabled)
    window.demo_action.trigger()
    window.context.show_message("A message.")
    window.activateWindow()
    for page in window.pages:
        observer.turn_to(page)
        observer.look()
        unreached = {x for x in controls(window.centralWidget()) if x.isVisible() and x.isEnabled()}
        for _ in range(2 * len(unreached) + 20):
            qtbot.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
            unreached.discard(QApplication.focusWidget())
        assert [spoken_name(x) for x in unreached] == [], page.title

    window.welcome()
    window.set_up()
    open_manual(window)
    CheckDialog(window, settings, trace)
    BugReportDialog(window, tmp_path / "report.zip", settings, trace, "")
    Question(window, "Quit?", "", "Quit", "Cancel", print)
    nameless = [x for x in controls(window) if not any(map(str.isalpha, spoken_name(x)))]
    for dialog in window.findChildren(QDialog):
        dialog.reject()
    assert [(type(x).__name__, type(x.parent()).__name__) for x in nameless] == []


def test_a_night_is_observed_without_the_mouse(sit_down_in_virtual_time, qtbot):
    observer = sit_down_in_virtual_time(quick_instrument(accumulation_s=10), dimm=True)
    window, rig = observer.window, observer.rig
    window.activateWindow()
    observer.wait(window.isActiveWindow)

    def press(keys):
        observer.look()
        target = QApplication.activePopupWidget() or QApplication.focusWidget()
        qtbot.keySequence(target, QKeySequence(keys))

    def write(text):
        qtbot.keyClicks(QApplication.focusWidget(), text)

    press("F2")
    observer.wait(window.engine_actions.start.isEnabled)
    press("Ctrl+F")
    write("alp hera")
    assert [x.name for x in window.stars.table.stars] == ["Alpheratz"]
    press("Return")
    press("Return")
    press("F4")
    observer.wait(lambda: window.stars.finder.verdict.text() == "STAR FOUND")
    assert "Acquiring Alpheratz. RA 00:08:23 Dec +29:05:26 (J2000)" in observer.present
    press("F5")
    observer.wait(lambda: observer.view.results.rows)
    assert observer.view.results.rows[0].star == "Alpheratz"
    press("F7")
    observer.wait(lambda: len(rig.said("Background:")) == 2)
    press("Ctrl+N")
    write("<b>dew</b> on the mirror")
    press("Return")
    window.context.show_message("A message.")
    press("F8")
    assert observer.alert == ""
    assert "NOTE    <b>dew</b> on the mirror" in window.log.lines.toPlainText()
    press("F6")
    observer.wait(lambda: rig.status.voltage is Voltage.OFF and not rig.status.task)
    press("Ctrl+P")
    observer.wait(lambda: rig.status.mount is MountState.PARKED and not rig.status.task)
    press("Ctrl+Q")
    assert not window.isVisible()
    assert "<b>dew</b>" in (rig.folder / "night.log").read_text("utf-8")


def test_f6_stops_a_run_while_the_manual_has_the_focus(sit_down_in_virtual_time, qtbot):
    observer = sit_down_in_virtual_time()
    observer.press("Connect")
    observer.press("Acquire")
    observer.wait(lambda: observer.rig.status.tubes_live)
    manual = open_manual(observer.window)
    qtbot.waitUntil(manual.isActiveWindow)
    qtbot.keyClick(manual, Qt.Key.Key_F6)
    observer.rig.wait_until(lambda: not observer.rig.status.tubes_live, patience_s=5)
