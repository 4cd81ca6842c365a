"""The mouse wheel changes a field only while that has the focus. Otherwise it scrolls the page."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QComboBox, QSlider, QWidget

_TURNED_BY_THE_WHEEL = (QComboBox, QAbstractSpinBox, QSlider)


class WheelGuard(QObject):
    """Guards the fields of a window, and those of every dialog that takes the focus later.

    A filter on the whole application would be shorter, but would take each of Qt's events through
    Python.
    """

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._guard_window_of(None, window)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._guard_window_of)

    def eventFilter(self, field: QObject, event: QEvent) -> bool:
        is_wheel = event.type() == QEvent.Type.Wheel
        if is_wheel and isinstance(field, QWidget) and not field.hasFocus():
            event.ignore()  # so Qt passes it on to the parent
            return True
        return False

    def _guard_window_of(self, _: QWidget | None, widget: QWidget | None) -> None:
        if widget is None:
            return
        for kind in _TURNED_BY_THE_WHEEL:
            for field in widget.window().findChildren(kind):
                if field.focusPolicy() == Qt.FocusPolicy.WheelFocus:
                    field.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
                field.installEventFilter(self)  # Qt installs a filter only once
