"""What a procedure works with."""

from collections.abc import Callable
from dataclasses import dataclass, field

from massgui.models.instrument import Instrument
from massgui.observing.bus import EventBus
from massgui.observing.clock import Clock
from massgui.observing.flux_check import StarWatch
from massgui.observing.job import Job
from massgui.observing.recording.recorder import Recorder
from massgui.observing.status import Status
from massgui.observing.supervisor import Supervisor
from massgui.observing.telescope.control import TelescopeControl
from massgui.sky.stars import Star

Deadline = Callable[[], bool]  # it tells whether time is up


def never() -> bool:
    """Return False, as the deadline of work that may take any time."""
    return False


@dataclass(frozen=True)
class ProcedureContext:
    """The job in hand, and the parts of the engine. It holds no state of its own."""

    job: Job
    bus: EventBus
    supervisor: Supervisor
    telescope: TelescopeControl
    recorder: Recorder
    star_watch: StarWatch = field(default_factory=StarWatch)

    @property
    def status(self) -> Status:
        return self.bus.status

    @property
    def clock(self) -> Clock:
        return self.bus.clock

    @property
    def instrument(self) -> Instrument:
        """The settings in force. The unit takes them up at the next `prepare`."""
        return self.bus.request.instrument

    def deadline(self, seconds: float) -> Deadline:
        """Return a deadline so many seconds from now, which no setting of the clock can move."""
        end_s = self.clock.elapsed_s() + seconds
        return lambda: self.clock.elapsed_s() >= end_s

    def begin(self, activity: str, prompt: str = "", sought: Star | None = None) -> None:
        """Show the step that the procedure has come to, and what it asks of the observer."""
        self.bus.update(activity=activity, prompt=prompt, sought=sought, progress=0.0)
