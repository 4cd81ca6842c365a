"""The observer's commands to the engine, as actions for the tool bar and the menus."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QInputDialog, QWidget

from massgui.observing.engine import Procedure
from massgui.observing.procedures.acquisition import acquire
from massgui.observing.procedures.background import background_alone
from massgui.observing.procedures.night import observe
from massgui.observing.procedures.scenario import parse_scenario, run_scenario
from massgui.observing.procedures.steering import park
from massgui.observing.status import LinkState, MountState, Status
from massgui.observing.wiring.choice import chosen_wiring
from massgui.observing.wiring.connection import DEMO_SPEED, Wiring
from massgui.ui.desk import Desk

_OBSERVING, _ACQUIRING = "Observing", "Acquiring"


def action(
    parent: QObject,
    text: str,
    keys: str,
    tip: str,
    do: Callable[..., object],
    on: bool | None = None,
) -> QAction:
    """With `on`, a switch, and `do` is told its new position."""
    made = QAction(text, parent, checkable=on is not None, checked=bool(on))
    made.setShortcut(keys)
    made.setToolTip(f"{tip} ({keys})" if keys else tip)
    made.triggered.connect(lambda: do() if on is None else do(made.isChecked()))
    return made


class Commands(QObject):
    """A button changes when the engine reports the change, not when it is pressed."""

    needs_setup = Signal()
    wired = Signal(object)

    def __init__(self, window: QWidget, desk: Desk) -> None:
        super().__init__(window)
        self._window, self._desk, self._engine = window, desk, desk.engine
        self.demo_speed = DEMO_SPEED
        self.options: dict[str, Any] = {}  # settings that the command line overrides
        self._scenario = "B+30*N"
        add, wishes = partial(action, self), desk.engine.wishes
        self.link = add("Connect", "F2", "Open or close the link to the unit", self._link)
        self.start = add("Start", "F5", "High voltage on, background, then measure", self.observe)
        self.stop = add(
            "Stop", "F6", "Stop now, and switch the high voltage off", self._engine.stop
        )
        self.background = add("Background", "F7", "Measure the sky now", self._background)
        self.acquire = add("Acquire", "F4", "Live counts for finding the star", self._acquire)
        self.park = add(
            "Park", "", "Voltage off, and park the mount", partial(self.begin, "Parking", park)
        )
        self.schedule = add(
            "Observe from dusk to dawn", "Shift+F5", "Every night, until stopped", self._schedule
        )
        self.scenario = add("Run a scenario…", "", "A formula such as B+30*N", self._run_scenario)
        self.finish = add(
            "Stop after this accumulation", "Shift+F6", "", partial(setattr, wishes, "finish", True)
        )
        self.dome_closed = add(
            "Dome is closed: allow the high voltage by day",
            "",
            "Daylight destroys the photomultipliers",
            partial(setattr, wishes, "dome_closed"),
            on=wishes.dome_closed,
        )

    def show_status(self, status: Status) -> None:
        offline = status.link is LinkState.DISCONNECTED
        free = status.link is LinkState.CONNECTED and status.task in ("", _ACQUIRING)
        self.link.setText("Connect" if offline else "Disconnect")
        self.link.setEnabled(status.link is not LinkState.CONNECTING)
        for each in (self.start, self.schedule, self.scenario):
            each.setEnabled(free)
        self.acquire.setEnabled(free and not status.task)
        self.park.setEnabled(free and status.mount in (MountState.TRACKING, MountState.GUIDING))
        self.background.setEnabled(free or status.task == _OBSERVING)
        self.stop.setEnabled(
            not offline
            and (bool(status.task) or status.tubes_live or status.mount is MountState.SLEWING)
        )
        self.finish.setEnabled(status.task == _OBSERVING)

    def connect_unit(self) -> None:
        if not self._desk.settings.port:
            self.needs_setup.emit()
            return
        with self._desk.reporting():
            wiring = self.wiring()
            self.wired.emit(wiring)
            self._engine.connect(wiring)

    def start_demo(self) -> None:
        self._desk.enter_demo()
        self.connect_unit()
        self._engine.run(_OBSERVING, observe)

    def observe(self) -> None:
        self.begin(_OBSERVING, observe)

    def begin(self, task: str, procedure: Procedure) -> None:
        """Acquiring gives way to anything, with the voltage left on."""
        if self._engine.status.task == _ACQUIRING:
            self._engine.interrupt()
        elif self._engine.busy:
            return
        self._engine.run(task, procedure)

    def wiring(self) -> Wiring:
        settings = replace(self._desk.settings, **self.options)
        return chosen_wiring(settings, self._engine.wishes, self.demo_speed)

    def _link(self) -> None:
        if self._engine.status.link is LinkState.DISCONNECTED:
            self.connect_unit()
        else:
            self._engine.disconnect()

    def _background(self) -> None:
        if self._engine.status.task == _OBSERVING:
            self._engine.wishes.background = True
        else:
            self.begin("Background", background_alone)

    def _acquire(self) -> None:
        self.begin(_ACQUIRING, acquire)

    def _schedule(self) -> None:
        self.begin(_OBSERVING, partial(observe, nights=float("inf")))

    def _run_scenario(self) -> None:
        help_text = "N measures, B takes a background, F records the flux.\n+ joins, * repeats."
        text, given = QInputDialog.getText(self._window, "Scenario", help_text, text=self._scenario)
        if given:
            self._scenario = text
            with self._desk.reporting():
                self.begin("Scenario", partial(run_scenario, steps=parse_scenario(text), rest=True))
