"""The engine: it takes commands from any thread, and carries out one task at a time."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

from device.errors import DeviceError
from device.scheduling import THREADS, Scheduler
from massgui.errors import describe
from massgui.models.instrument import Instrument
from massgui.observing import commands
from massgui.observing.bus import EventBus
from massgui.observing.clock import Clock, EmulatedClock, UtcClock, emulated_start
from massgui.observing.commands import Command, Task
from massgui.observing.conditions import Level, Trouble
from massgui.observing.connection import ConnectionFactory
from massgui.observing.job import Cancelled, Done, Finished, Job
from massgui.observing.procedures.context import ProcedureContext
from massgui.observing.procedures.tasks import after_task, carry_out, keep_watch
from massgui.observing.recording.recorder import Recorder
from massgui.observing.status import LinkState, ObservingRequest, Status, Voltage
from massgui.observing.supervisor import Supervisor
from massgui.observing.telescope.control import TelescopeControl

_IDLE_S = 1.0
_NEVER_CANCELLED = (commands.Stop, commands.Disconnect)
_END_WHAT_RUNS = (*_NEVER_CANCELLED, commands.Connect, commands.Interrupt)
_CUT_THE_VOLTAGE = (*_NEVER_CANCELLED, commands.Connect)
_NEED_NO_UNIT = (commands.Stop, commands.Interrupt, commands.Park)


class Engine:
    """The one object through which the window, the terminal and a robot observe.

    Send it commands, and read its `bus`. Closing it always switches the voltage off, or says that
    it could not.
    """

    def __init__(
        self, request: ObservingRequest, utc: Clock | None = None, scheduler: Scheduler = THREADS
    ) -> None:
        self._utc = utc or UtcClock(scheduler)
        self._scheduler = scheduler
        self.bus = EventBus(request, self._utc)
        self.monotonic = scheduler.monotonic
        self._recorder = Recorder(self.bus, scheduler)
        self._jobs: deque[Job] = deque()  # the running one first
        self._watch = self._new_job(None)
        self._context: ProcedureContext | None = None  # while a unit is connected
        self._connect_error: Exception | None = None
        self._closing = False
        self._lock = threading.Lock()
        self._ended = scheduler.start("engine", self._run)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def status(self) -> Status:
        return self.bus.status

    @property
    def request(self) -> ObservingRequest:
        return self.bus.request

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    @property
    def measurement_left_s(self) -> float:
        """The seconds of counting that `Finish` would wait for."""
        with self._lock:
            return self._jobs[0].left_s if self._jobs else 0.0

    def send(self, command: Command) -> Done:
        """Take a command. It never waits, and whatever makes the tubes safe begins at once."""
        if isinstance(command, Task):
            return self._queue(command)
        done = Done()
        try:
            self._act(command)
        except DeviceError as error:
            done.set_exception(error)
        else:
            done.set_result(True)
        return done

    def read_record(self, offset: int) -> bytes:
        """Return tonight's record from this offset on."""
        return self._recorder.read(offset)

    def close(self) -> None:
        self.send(commands.Disconnect())
        with self._lock:
            self._closing = True
            self._watch.cancel()
        self._ended.wait()

    def _new_job(self, task: Task | None) -> Job:
        return Job(task, self._scheduler.flag())

    def _queue(self, task: Task) -> Done:
        job = self._new_job(task)
        context = self._context
        with self._lock:
            alive = [x for x in self._jobs if not x.is_cancelled()]
            observing = [x for x in alive if isinstance(x.task, commands.Observe)]
            if isinstance(task, commands.TakeBackground) and observing:
                observing[0].wants_background = True
                job.done.set_result(True)
                return job.done
            if self._closing:
                job.done.set_result(False)
                return job.done
            for earlier in (self._watch, *self._jobs):
                if _gives_way(earlier.task, task):
                    earlier.cancel()
            if context and isinstance(task, _CUT_THE_VOLTAGE):
                context.supervisor.want_off()
            self._jobs.append(job)
        if context and isinstance(task, _END_WHAT_RUNS):
            context.telescope.abort()
        return job.done

    def _act(self, command: Command) -> None:
        match command:
            case commands.Finish():
                with self._lock:
                    for job in self._jobs:
                        if isinstance(job.task, commands.CAN_FINISH):
                            job.finish()
            case commands.Apply(instrument):
                self._apply(instrument)
            case commands.ChooseStar(star, keep):
                self._change(star=star, keep_star=keep)
            case commands.UseStars(stars):
                self._change(stars=stars)
            case commands.UseDataFolder(data_dir, raw_counts):
                self._change(data_dir=data_dir, raw_counts=raw_counts)
            case commands.SetDomeClosed(closed):
                self._change(dome_closed=closed)
            case commands.MoveByHand(by_hand):
                self._change(by_hand=by_hand)
            case commands.Nudge(east_arcsec, north_arcsec):
                if (context := self._context) and context.telescope.mount:
                    context.telescope.mount.nudge(east_arcsec, north_arcsec)

    def _change(self, **changes: Any) -> None:
        self.bus.change_request(lambda request: replace(request, **changes))

    def _apply(self, instrument: Instrument) -> None:
        changed = instrument.differences(self.request.instrument).keys() - {"response"}
        self._change(instrument=instrument)
        self._recorder.settings_changed()
        if changed:
            values = (f"{name} = {getattr(instrument, name)}" for name in sorted(changed))
            self.bus.notify(f"Applied: {', '.join(values)}")

    # All below runs in the engine's own thread.

    def _run(self) -> None:
        while True:
            with self._lock:
                if self._closing and not self._jobs:
                    break
                self._watch = self._new_job(None)
                job = self._jobs[0] if self._jobs else self._watch
            if job.task:
                self._carry_out(job, job.task)
            else:
                self._keep_watch(job)
        self._recorder.close()

    def _keep_watch(self, job: Job) -> None:
        busy = False
        if context := self._context:
            try:
                busy = keep_watch(replace(context, job=job))
            except (Cancelled, DeviceError):
                pass  # the supervisor has made the unit safe, and raised a condition
            except Exception as error:
                context.supervisor.want_off()
                self.bus.raise_condition(Trouble.COMMAND_FAILED, error)
        if not busy:
            self.bus.update(activity="", progress=0.0)
            job.woken.wait(_IDLE_S)

    def _carry_out(self, job: Job, task: Task) -> None:
        self.bus.update(task=task, activity=task.label, progress=0.0)
        error = self._attempt(lambda: self._perform(job, task))
        if context := self._context:
            failed = error is not None and not isinstance(error, Cancelled | Finished)
            self._attempt(lambda: after_task(replace(context, job=job), failed))
        with self._lock:
            self._jobs.popleft()
        self.bus.update(task=None, activity="", prompt="", sought=None, progress=0.0)
        if error is None or isinstance(error, Cancelled | Finished):
            job.done.set_result(not isinstance(error, Cancelled))
        else:
            job.done.set_exception(error)

    def _attempt(self, work: Callable[[], object]) -> Exception | None:
        try:
            work()
        except (Cancelled, Finished) as ending:
            return ending
        except Exception as error:
            told = any(x.cause == describe(error) for x in self.status.conditions)
            if not told:
                self.bus.clear_condition(Trouble.COMMAND_FAILED)
                self.bus.raise_condition(Trouble.COMMAND_FAILED, error)
            return error
        return None

    def _perform(self, job: Job, task: Task) -> None:
        job.check()
        if isinstance(task, commands.Wait):
            return
        if isinstance(task, _CUT_THE_VOLTAGE):
            self.bus.update(ready=False)
        if isinstance(task, commands.Stop):  # also after a Connect that failed
            self.bus.clear_condition(Trouble.COMMAND_FAILED)
        if isinstance(task, commands.Disconnect):
            self._disconnect()
        elif isinstance(task, commands.Connect):
            self._disconnect()
            self._connect(job, task.factory)
        elif self._context:
            self.bus.clear_condition(Trouble.COMMAND_FAILED)
            carry_out(replace(self._context, job=job), task)
        elif unknown := self.status.condition(Trouble.VOLTAGE_UNKNOWN):
            raise DeviceError(unknown.cause)
        elif not isinstance(task, _NEED_NO_UNIT):
            raise self._connect_error or DeviceError("No unit is connected; connect first")

    def _connect(self, job: Job, factory: ConnectionFactory) -> None:
        bus = self.bus
        bus.clear_condition(Trouble.COMMAND_FAILED)
        bus.update(
            link=LinkState.CONNECTING,
            voltage=Voltage.UNKNOWN,
            lost_blocks=0,
            dropped_series=0,
            pace=1 / min(factory.speed, 1e4),
            star=None,
            background=None,
        )
        supervisor = None
        try:
            supervisor = Supervisor(factory, bus, self._scheduler)
            if self.status.emulated:
                site = self.request.instrument.site
                data_dir = self.request.data_dir
                start_s = emulated_start(site, data_dir, self._utc.now())
                bus.clock = EmulatedClock(start_s, factory.speed)
            devices = factory.open_telescope(bus.clock.now, self.status.emulated)
        except Exception as error:
            if supervisor:
                supervisor.close()
            bus.clock = self._utc
            self._connect_error = error
            bus.update(link=LinkState.DISCONNECTED)
            raise
        telescope = TelescopeControl(devices, bus, self._scheduler)
        self._context = ProcedureContext(
            job=job, bus=bus, supervisor=supervisor, telescope=telescope, recorder=self._recorder
        )
        self._recorder.unit_connected()
        bus.notify(f"Connected to {self.status.port}: {self.status.identity}")

    def _disconnect(self) -> None:
        context, self._context, self._connect_error = self._context, None, None
        if not context:
            return
        context.supervisor.close()
        if self.status.voltage is not Voltage.OFF:
            text = "The high voltage may still be on. Switch the unit off by hand."
            self.bus.notify(text, Level.ERROR)
        try:
            context.telescope.close()
        finally:
            self._recorder.unit_disconnected()
            self.bus.clock = self._utc
            self.bus.update(link=LinkState.DISCONNECTED)


def _gives_way(earlier: Task | None, later: Task) -> bool:
    """Return whether a task that is running or waiting is cancelled by a later one."""
    if earlier is None or isinstance(earlier, commands.Acquire):
        return True
    return isinstance(later, _END_WHAT_RUNS) and not isinstance(earlier, _NEVER_CANCELLED)
