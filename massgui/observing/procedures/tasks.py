"""Which procedure carries out each task, and what the engine does after and between tasks."""

from device.errors import DeviceError
from massgui.observing import commands
from massgui.observing.conditions import SEEN_BY_PROCEDURES
from massgui.observing.detector_tests import DETECTOR_TESTS
from massgui.observing.procedures import counting
from massgui.observing.procedures.acquisition import acquire
from massgui.observing.procedures.background import background_alone
from massgui.observing.procedures.context import ProcedureContext
from massgui.observing.procedures.night import observe
from massgui.observing.procedures.scenario import run_scenario
from massgui.observing.procedures.steering import park
from massgui.observing.status import MountState


def carry_out(context: ProcedureContext, task: commands.Task) -> None:
    """Run the task's procedure. It raises what made it fail, or Cancelled, or Finished."""
    supervisor = context.supervisor
    supervisor.discard_series()
    context.star_watch.forget()
    match task:
        case commands.Stop():
            supervisor.end_hold()
            context.telescope.stop_guiding()
            counting.switch_off(context)
        case commands.Park():
            try:
                counting.switch_off(context)
            finally:
                context.telescope.stop_guiding()
                park(context)
        case commands.GetReady():
            counting.prepare(context)
            context.bus.update(ready=True)
        case commands.SwitchVoltage(on=True):
            counting.switch_on(context)
        case commands.SwitchVoltage(on=False):
            context.telescope.stop_guiding()
            counting.switch_off(context)
        case commands.SetLight(light, level):
            supervisor.want(lights={**supervisor.goal.lights, light: level})
            supervisor.confirm()
        case commands.Acquire():
            acquire(context)
        case commands.TakeBackground():
            background_alone(context)
        case commands.RunDetectorTest(key):
            DETECTOR_TESTS[key].run(context)
        case commands.Observe(duration_s, nights):
            observe(context, duration_s, nights)
            _check_measured(context)
        case commands.RunScenario(steps, leave_on, within_s):
            run_scenario(context, steps, leave_on, within_s)
            _check_measured(context)


def after_task(context: ProcedureContext, failed: bool) -> None:
    """End the accumulation and the task's conditions. After a failure, cut the voltage."""
    if failed:
        counting.make_safe(context)
    context.recorder.pause()
    context.bus.clear_condition(*SEEN_BY_PROCEDURES, quietly=True)


def keep_watch(context: ProcedureContext) -> bool:
    """Show the counts of live tubes between tasks. Return False if there was nothing to do."""
    if context.supervisor.goal.volts is not None:
        counting.switch_on(context)
        counting.count(context)
    elif context.status.mount is MountState.SLEWING:
        counting.wait(context, 1.0)  # an emulated mount moves only while time passes
    else:
        counting.poll_telescope(context)
        return False
    return True


def _check_measured(context: ProcedureContext) -> None:
    if not context.job.recorded:
        troubles = "".join(f" {x.text}" for x in context.status.conditions)
        raise DeviceError(f"Nothing was measured; the log tells why.{troubles}")
