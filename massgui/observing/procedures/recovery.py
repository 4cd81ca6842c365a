"""Going on after a mishap. By then the supervisor has made the unit safe, and said why."""

from collections.abc import Callable

from device.errors import DeviceError, LinkError, TelescopeError
from massgui.observing.conditions import Trouble
from massgui.observing.procedures.context import Deadline, ProcedureContext
from massgui.observing.procedures.counting import wait
from massgui.observing.safety import DaylightError, TrippedError, UnsafeError, VoltageLoweredError
from massgui.observing.status import LinkState

MAX_TRIPS = 4  # in a row; the next ends the run
_RETRY_S = 20.0


def with_recovery(
    context: ProcedureContext, step: Callable[[], object], time_is_up: Deadline
) -> bool:
    """Do a step, which prepares the unit, and again after a mishap. Return False if time is up."""
    while not time_is_up():
        try:
            step()
        except (DaylightError, TelescopeError):
            raise
        except DeviceError as error:
            context.job.check()
            context.recorder.pause(str(error))
            context.bus.clear_condition(Trouble.STAR_LOST, Trouble.UNEXPECTED_FLUX, quietly=True)
            _recover(context, error, time_is_up)
        else:
            return True
    return False


def _recover(context: ProcedureContext, error: DeviceError, time_is_up: Deadline) -> None:
    supervisor = context.supervisor
    if isinstance(error, LinkError):
        context.begin("Reconnecting")
        wait(context, 1.0)
        _wait_while(context, lambda: context.status.link is LinkState.LOST, time_is_up)
    elif isinstance(error, TrippedError):
        if supervisor.trips_in_a_row > MAX_TRIPS:
            raise UnsafeError(
                f"The high voltage has been cut {supervisor.trips_in_a_row} times in a row; "
                "find the cause, then press Stop and start again"
            ) from error
        context.begin("Waiting to switch on again")
        _wait_while(context, lambda: supervisor.hold_left_s > 0, time_is_up)
    elif not isinstance(error, VoltageLoweredError):
        if not supervisor.has_counted:  # the table or a setting is wrong, and will stay so
            raise error
        context.bus.raise_condition(Trouble.UNIT_FAULT, error)
        context.begin("Waiting to try again")
        retry_is_due = context.deadline(_RETRY_S)
        _wait_while(context, lambda: not retry_is_due(), time_is_up)


def _wait_while(context: ProcedureContext, holds: Callable[[], bool], time_is_up: Deadline) -> None:
    while holds() and not time_is_up():
        wait(context, 1.0)
