"""The engine's thread, and the commands that the window, the terminal and robots send to it."""

import logging
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from types import TracebackType
from typing import Self

from device.errors import DeviceError, LinkError
from massgui.errors import InputError, describe
from massgui.files.instrument.model import Instrument
from massgui.observing.clock import Clock
from massgui.observing.events import Level
from massgui.observing.procedures.recovery import RECONNECT_S
from massgui.observing.station import InterruptedProcedure, Station
from massgui.observing.status import LinkState, Status
from massgui.observing.wiring.connection import Wiring
from massgui.observing.wishes import Wishes

Procedure = Callable[[Station], object]
Done = Future[bool]  # False if the procedure was stopped; an exception if it failed

_IDLE_POLL_S = 1.0


@dataclass(frozen=True)
class _Command:
    task: str
    procedure: Procedure
    cancel: threading.Event = field(default_factory=threading.Event)
    done: Done = field(default_factory=Future)


class Engine:
    """Commands are carried out one after another. Closing it always switches the voltage off."""

    def __init__(self, wishes: Wishes, utc: Clock | None = None) -> None:
        self._station = Station(wishes, utc)
        self.wishes, self.board = wishes, self._station.board
        self._commands: queue.SimpleQueue[_Command | None] = queue.SimpleQueue()
        self._unfinished: list[_Command] = []
        self._end_watch = threading.Event()
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._run, name="engine", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self.close()

    @property
    def status(self) -> Status:
        return self.board.status

    @property
    def busy(self) -> bool:
        return bool(self._unfinished)

    def run(self, task: str, procedure: Procedure) -> Done:
        """Carry out a procedure after those that are waiting. `task` names it in the status."""
        command = _Command(task, procedure)
        with self._lock:
            self._unfinished.append(command)
            self._commands.put(command)
            self._end_watch.set()
        return command.done

    def interrupt(self) -> None:
        """End what is going on or waiting, at once. The procedure decides about the voltage."""
        with self._lock:
            for command in self._unfinished:
                if command.task not in ("Stopping", "Disconnecting"):
                    command.cancel.set()
        if mount := self._station.devices.mount:
            mount.abort()

    def nudge(self, east_arcsec: float, north_arcsec: float) -> None:
        """At once, whatever else is going on. Raises TelescopeError."""
        if mount := self._station.devices.mount:
            mount.nudge(east_arcsec, north_arcsec)

    def connect(self, wiring: Wiring) -> Done:
        self.interrupt()
        return self.run("Connecting", lambda station: station.connect(wiring))

    def stop(self) -> Done:
        """End what is going on, and switch the voltage off."""
        self.interrupt()
        return self.run("Stopping", Station.rest)

    def disconnect(self) -> Done:
        self.interrupt()
        return self.run("Disconnecting", Station.disconnect)

    def apply(self, instrument: Instrument) -> None:
        """Restore tonight again with these settings; the unit gets them between accumulations."""
        changed = instrument.differences(self.wishes.instrument).keys() - {"response"}
        self._station.journal.apply(instrument, self.wishes)
        if changed:
            values = (f"{name} = {getattr(instrument, name)}" for name in sorted(changed))
            self.board.notify(f"Applied: {', '.join(values)}")

    def read_record(self, offset: int) -> bytes:
        """Tonight's record from this offset on."""
        tonight = self._station.journal.tonight
        return tonight.recorder.read(offset) if tonight else b""

    def close(self) -> None:
        if self._thread.is_alive():
            self.disconnect()
            self._commands.put(None)
            self._thread.join()

    def _run(self) -> None:
        while True:
            try:
                command = self._commands.get(timeout=self._idle_s())
            except queue.Empty:
                self._station.cancel = self._end_watch = threading.Event()
                if self._commands.empty():
                    self._attempt(_keep_watch)
                continue
            if command is None:
                return
            self._carry_out(command)

    def _idle_s(self) -> float:
        if self.status.link is LinkState.LOST:
            return RECONNECT_S
        return 0.0 if self.status.tubes_live else _IDLE_POLL_S

    def _carry_out(self, command: _Command) -> None:
        station = self._station
        station.cancel, self.wishes.finish = command.cancel, False
        self.board.update(task=command.task, activity=command.task, progress=0.0)
        error = (
            InterruptedProcedure() if command.cancel.is_set() else self._attempt(command.procedure)
        )
        station.journal.pause(station.now)
        with self._lock:
            self._unfinished.remove(command)
        self.board.update(task="", activity="", prompt="", progress=0.0)
        if error is None or isinstance(error, InterruptedProcedure):
            command.done.set_result(error is None)
        else:
            command.done.set_exception(error)

    def _attempt(self, procedure: Procedure) -> Exception | None:
        """Whatever goes wrong is reported, and the voltage goes off if the unit answers."""
        station = self._station
        try:
            station.heed_instrument()
            procedure(station)
        except InterruptedProcedure as interruption:
            return interruption
        except Exception as error:
            if not isinstance(error, DeviceError | InputError):
                logging.getLogger(__name__).exception("a procedure failed")
            if isinstance(error, LinkError) and station.hardware.connection:
                station.hardware.lose(error)
            else:
                self.board.notify(describe(error), Level.ERROR)
                with suppress(DeviceError):
                    station.rest()
            return error
        return None


def _keep_watch(station: Station) -> None:
    """Between commands: live tubes are never left unwatched, nor a lost link left lost."""
    if station.status.tubes_live:
        station.prepare(record=False)
        station.board.update(activity="")
        station.count()
        return
    station.heed_clock()
    station.tend_telescope()
    if station.hardware.connection:
        station.hardware.poll()
    elif not station.hardware.reconnect():
        station.board.update()
