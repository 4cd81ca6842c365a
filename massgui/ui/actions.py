"""The observer's commands to the engine, as actions for the tool bar and the menus."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QInputDialog, QWidget

from device.emulator.switches import Switches
from massgui.observing import commands
from massgui.observing.conditions import Trouble
from massgui.observing.connection import ConnectionFactory
from massgui.observing.demo import DEMO_SPEED, chosen_factory
from massgui.observing.procedures.scenario import parse_scenario
from massgui.observing.status import LinkState, MountState, Status, Voltage
from massgui.ui.context import AppContext
from massgui.ui.dialogs.question import Question

_UNPARKED = (MountState.TRACKING, MountState.GUIDING, MountState.STOPPED)
_ENDED_BY_STOP = (Trouble.TOO_MUCH_LIGHT, Trouble.VOLTAGE_DROPPED, Trouble.COMMAND_FAILED)
_TASKS_THAT_ARE_NO_RUN = (commands.Connect, commands.Disconnect, commands.Stop, commands.Interrupt)


def run_is_on(status: Status) -> bool:
    """Return whether disconnecting would end something that the observer or a robot has begun."""
    if isinstance(status.task, _TASKS_THAT_ARE_NO_RUN):
        return False
    return status.task is not None or status.tubes_live or status.ready


def can_stop(status: Status) -> bool:
    """Return whether Stop would do anything."""
    if isinstance(status.task, _TASKS_THAT_ARE_NO_RUN):
        return False
    if run_is_on(status) or any(x.trouble in _ENDED_BY_STOP for x in status.conditions):
        return True
    if status.link is LinkState.DISCONNECTED:
        return False
    mount_moves = status.mount in (MountState.SLEWING, MountState.GUIDING)
    return mount_moves or status.voltage is Voltage.UNKNOWN


def make_action(
    parent: QObject,
    text: str,
    keys: str,
    tip: str,
    do: Callable[..., object],
    on: bool | None = None,
) -> QAction:
    """Make an action. With `on` it is a switch, and `do` is given its new position."""
    action = QAction(text, parent, checkable=on is not None, checked=bool(on))
    action.setShortcut(keys)
    action.setToolTip(f"{tip} ({keys})" if keys else tip)
    if on is None:
        action.triggered.connect(lambda: do())
    else:
        action.triggered.connect(lambda: do(action.isChecked()))
    return action


class EngineActions(QObject):
    """The actions that command the engine.

    An action is enabled or renamed when the engine reports a change, not when it is pressed.
    """

    needs_setup = Signal()
    factory_chosen = Signal(object)

    def __init__(self, window: QWidget, context: AppContext) -> None:
        super().__init__(window)
        self._window = window
        self._context = context
        self._engine = context.engine
        self.demo_speed = DEMO_SPEED
        self.options: dict[str, Any] = {}  # settings that the command line overrides
        self._scenario = "B+30*N"
        self.habits = Switches()  # that the demo's emulator starts with
        add = partial(make_action, self)
        send = context.engine.send

        def task(text: str, keys: str, tip: str, task: commands.Task) -> QAction:
            return add(text, keys, tip, partial(self.begin, task))

        self.connection = add(
            "Connect", "F2", "Open or close the link to the unit", self._connect_or_disconnect
        )
        self.start = task(
            "Start", "F5", "High voltage on, background, then measure", commands.Observe()
        )
        self.stop = add(
            "Stop",
            "F6",
            "Stop now, and switch the high voltage off",
            partial(send, commands.Stop()),
        )
        # F6 must also work while the manual has the focus.
        self.stop.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
        self.background = add("Background", "F7", "Measure the sky now", self._background)
        self.acquire = task("Acquire", "F4", "Live counts for finding the star", commands.Acquire())
        self.park = task("Park", "Ctrl+P", "Voltage off, and park the mount", commands.Park())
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
            on=context.engine.request.dome_closed,
        )

    def show_status(self, status: Status) -> None:
        offline = status.link is LinkState.DISCONNECTED
        acquiring = isinstance(status.task, commands.Acquire)
        observing = isinstance(status.task, commands.Observe)
        free = status.link is LinkState.CONNECTED and (status.task is None or acquiring)
        self.connection.setText("Connect" if offline else "Disconnect")
        self.connection.setEnabled(status.link is not LinkState.CONNECTING)
        for each in (self.start, self.schedule, self.scenario):
            each.setEnabled(free)
        self.acquire.setEnabled(free and not acquiring)
        self.park.setEnabled(free and status.mount in _UNPARKED)
        self.background.setEnabled(free or observing)
        self.stop.setEnabled(can_stop(status))
        self.finish.setEnabled(isinstance(status.task, commands.Observe | commands.RunScenario))
        self.dome_closed.setChecked(self._engine.request.dome_closed)

    def connect_unit(self) -> None:
        if not self._context.settings.port:
            self.needs_setup.emit()
            return
        with self._context.showing_errors():
            self._engine.send(commands.Connect(self.announce_factory()))

    def start_demo(self) -> None:
        def start() -> None:
            self._context.enter_demo()
            self.connect_unit()
            self._engine.send(commands.Observe())

        self.confirm_ending("Start the demo", start)

    def confirm_ending(self, what: str, do: Callable[[], object], also_lost: str = "") -> None:
        """Do something that ends the run, but ask first if one is on or something else is lost."""
        losses = [also_lost] if also_lost else []
        if run_is_on(self._engine.status):
            losses.insert(0, "A run is on. This ends it, and switches the high voltage off.")
        if losses:
            Question(self._window, f"{what}?", "\n\n".join(losses), what, "Cancel", do).open()
        else:
            do()

    def announce_factory(self) -> ConnectionFactory:
        """Return how to connect, and tell the window of it. A robot's thread may call this."""
        factory = self.factory()
        self.factory_chosen.emit(factory)
        return factory

    def begin(self, task: commands.Task) -> None:
        """Send a task unless another is running. Acquiring gives way, with the voltage left on."""
        if not self._engine.busy or isinstance(self._engine.status.task, commands.Acquire):
            self._engine.send(task)

    def factory(self) -> ConnectionFactory:
        """Return how to reach what has been set up. Raises InputError."""
        factory = chosen_factory(
            replace(self._context.settings, **self.options),
            self._engine.bus,
            self.demo_speed,
            replace(self.habits),
        )
        return self._context.trace.attach(factory)

    def _connect_or_disconnect(self) -> None:
        if self._engine.status.link is LinkState.DISCONNECTED:
            self.connect_unit()
        else:
            self.confirm_ending("Disconnect", partial(self._engine.send, commands.Disconnect()))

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
            with self._context.showing_errors():
                self.begin(commands.RunScenario(parse_scenario(text)))
