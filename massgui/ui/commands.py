"""The observer's commands to the engine, as actions for the tool bar and the menus."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QInputDialog, QWidget

from device.emulator.switches import Switches
from massgui.observing import commands
from massgui.observing.connection import ConnectionFactory
from massgui.observing.demo import DEMO_SPEED, chosen_factory
from massgui.observing.procedures.scenario import parse_scenario
from massgui.observing.status import LinkState, MountState, Status
from massgui.ui.desk import Desk

_UNPARKED = (MountState.TRACKING, MountState.GUIDING, MountState.STOPPED)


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
        self.habits = Switches()  # that the demo's emulator starts with
        add, send = partial(action, self), desk.engine.send

        def task(text: str, keys: str, tip: str, task: commands.Task) -> QAction:
            return add(text, keys, tip, partial(self.begin, task))

        self.link = add("Connect", "F2", "Open or close the link to the unit", self._link)
        self.start = task(
            "Start", "F5", "High voltage on, background, then measure", commands.Observe()
        )
        self.stop = add(
            "Stop",
            "F6",
            "Stop now, and switch the high voltage off",
            partial(send, commands.Stop()),
        )
        self.background = add("Background", "F7", "Measure the sky now", self._background)
        self.acquire = task("Acquire", "F4", "Live counts for finding the star", commands.Acquire())
        self.park = task("Park", "", "Voltage off, and park the mount", commands.Park())
        self.schedule = task(
            "Observe from dusk to dawn",
            "Shift+F5",
            "Every night, until stopped",
            commands.Observe(nights=math.inf),
        )
        self.scenario = add("Run a scenario…", "", "A formula such as B+30*N", self._run_scenario)
        self.finish = add(
            "Stop after this accumulation", "Shift+F6", "", partial(send, commands.Finish())
        )
        self.dome_closed = add(
            "Dome is closed: allow the high voltage by day",
            "",
            "Daylight destroys the photomultipliers",
            lambda closed: send(commands.SetDomeClosed(closed)),
            on=desk.engine.request.dome_closed,
        )

    def show_status(self, status: Status) -> None:
        offline = status.link is LinkState.DISCONNECTED
        acquiring = isinstance(status.task, commands.Acquire)
        observing = isinstance(status.task, commands.Observe)
        free = status.link is LinkState.CONNECTED and (status.task is None or acquiring)
        self.link.setText("Connect" if offline else "Disconnect")
        self.link.setEnabled(status.link is not LinkState.CONNECTING)
        for each in (self.start, self.schedule, self.scenario):
            each.setEnabled(free)
        self.acquire.setEnabled(free and not acquiring)
        self.park.setEnabled(free and status.mount in _UNPARKED)
        self.background.setEnabled(free or observing)
        self.stop.setEnabled(
            (not offline and bool(status.task or status.tubes_live or status.conditions))
            or status.mount is MountState.SLEWING
        )
        self.finish.setEnabled(isinstance(status.task, commands.Observe | commands.RunScenario))

    def connect_unit(self) -> None:
        if not self._desk.settings.port:
            self.needs_setup.emit()
            return
        with self._desk.reporting():
            factory = self.factory()
            self.wired.emit(factory)
            self._engine.send(commands.Connect(factory))

    def start_demo(self) -> None:
        self._desk.enter_demo()
        self.connect_unit()
        self._engine.send(commands.Observe())

    def begin(self, task: commands.Task) -> None:
        """Send a task unless another is running. Acquiring gives way, with the voltage left on."""
        if not self._engine.busy or isinstance(self._engine.status.task, commands.Acquire):
            self._engine.send(task)

    def factory(self) -> ConnectionFactory:
        factory = chosen_factory(
            replace(self._desk.settings, **self.options),
            self._engine.bus,
            self.demo_speed,
            replace(self.habits),
        )
        return self._desk.trace.attach(factory)

    def _link(self) -> None:
        if self._engine.status.link is LinkState.DISCONNECTED:
            self.connect_unit()
        else:
            self._engine.send(commands.Disconnect())

    def _background(self) -> None:
        if isinstance(self._engine.status.task, commands.Observe):
            self._engine.send(commands.TakeBackground())
        else:
            self.begin(commands.TakeBackground())

    def _run_scenario(self) -> None:
        help_text = "N measures, B takes a background, F records the flux.\n+ joins, * repeats."
        text, given = QInputDialog.getText(self._window, "Scenario", help_text, text=self._scenario)
        if given:
            self._scenario = text
            with self._desk.reporting():
                self.begin(commands.RunScenario(parse_scenario(text)))
