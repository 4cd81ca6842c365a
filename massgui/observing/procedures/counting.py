"""The steps that all procedures share: preparing the unit, counting, waiting and switching off."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from device.errors import DeviceError
from massgui.files.stm.records import Mode
from massgui.models.instrument import Instrument
from massgui.observing.conditions import Trouble
from massgui.observing.events import BaseTime
from massgui.observing.flux_check import check_flux
from massgui.observing.procedures.context import ProcedureContext
from massgui.observing.safety import daylight_veto, sun_at
from massgui.observing.status import Voltage
from massgui.observing.unit_control import CountedSeries, counting_for
from massgui.sky.stars import Star
from restoration import count_moments

_SETTINGS_THAT_OUTDATE_THE_BACKGROUND = {"threshold_mv", "high_voltage_v"}
_BACK_AFTER_S = 10.0  # through thick cloud a star shows for a second now and then


def series_s(instrument: Instrument) -> float:
    """Return how long one base time really is: a whole number of exposures."""
    return instrument.exposures * instrument.exposure_ms / 1e3


def check_daylight(context: ProcedureContext) -> None:
    """Raise DaylightError before a night is opened or the mount is moved in vain."""
    sun = sun_at(context.instrument.site, int(context.clock.now()))
    if veto := daylight_veto(sun.altitude_deg, context.bus.request.dome_closed):
        raise veto


def open_night(context: ProcedureContext) -> None:
    """Have tonight's folder open for recording. Raises DaylightError or InputError."""
    check_daylight(context)
    context.recorder.open_night()


def switch_on(context: ProcedureContext) -> Instrument:
    """Have the unit set to the settings in force, with the voltage on, and return them."""
    instrument = context.instrument
    supervisor = context.supervisor
    if (
        instrument.differences(supervisor.goal.instrument).keys()
        & _SETTINGS_THAT_OUTDATE_THE_BACKGROUND
    ):
        context.bus.update(background=None)
    if not context.status.tubes_live:
        point(context, at_star=False)
    supervisor.want(instrument=instrument, counting=counting_for(instrument))
    set_voltage(context, instrument.high_voltage_v, instrument.settle_s)
    return instrument


def set_voltage(context: ProcedureContext, volts: float, settle_s: float) -> None:
    """Have the voltage on at this level, and wait for that. Raises DeviceError."""
    if not context.status.tubes_live or context.status.volts != volts:
        context.recorder.pause()
    context.supervisor.want_voltage(volts, settle_s, context.job.is_cancelled)
    context.job.check()
    context.supervisor.confirm_voltage()


def prepare(context: ProcedureContext) -> Instrument:
    """Do what `switch_on` does, and then wait until the tubes have settled."""
    instrument = switch_on(context)
    if context.status.voltage is Voltage.SETTLING:
        context.begin("Settling the tubes")
        point(context, at_star=False)
        whole_s = max(context.status.settle_left_s, series_s(instrument))
        while context.status.voltage is Voltage.SETTLING:
            count(context, 1 - context.status.settle_left_s / whole_s)
        context.supervisor.confirm_voltage()
        context.star_watch.forget()
    return instrument


def switch_off(context: ProcedureContext) -> None:
    """End the accumulation, and wait until the voltage is off. Raises DeviceError if unsure."""
    context.supervisor.want_off()
    context.recorder.pause()
    try:
        context.supervisor.confirm()
    except DeviceError:
        if context.status.voltage is not Voltage.OFF:
            raise


def make_safe(context: ProcedureContext) -> None:
    """Stop the camera, and have the voltage go off. If the link is lost, it will when it can."""
    with suppress(DeviceError):  # the supervisor has raised a condition, and goes on trying
        switch_off(context)
    context.telescope.stop_guiding()


def set_star(context: ProcedureContext, star: Star) -> None:
    """Make this the star that the record and the airmass refer to."""
    if star != context.status.star:
        context.bus.update(star=star, airmass=_airmass(context, star))
        context.bus.notify(f"Star: {star.name}, at airmass {context.status.airmass:.2f}")


def point(context: ProcedureContext, at_star: bool) -> None:
    """Name the scene that the unit should see, and start the camera if it has a star in it."""
    time_s = context.clock.now()
    if at_star:
        context.telescope.stream(wide=False)
        time_s += context.instrument.accumulation_s / 2
    scene = replace(
        context.supervisor.goal.scene,
        site=context.instrument.site,
        star=context.status.star,
        time_s=time_s,
        at_star=at_star or not context.telescope.points_by_scene,
    )
    context.supervisor.want(scene=scene)


def count(context: ProcedureContext, progress: float = 0.0) -> BaseTime | None:
    """Count one base time, and record it if a mode is set. Return None if it was not whole."""
    job = context.job
    instrument = context.supervisor.goal.instrument
    job.check()
    try:
        series = context.supervisor.count(job.should_end)
    except DeviceError:
        job.check()  # Stop cuts the voltage under a running procedure, which is no fault
        raise
    if series and series.clock_jump:
        context.recorder.restart(series.time_s - series_s(instrument), series.clock_jump)
    poll_telescope(context)  # so that the DIMM's row of the last base time comes first
    base_time = _process_series(context, series, instrument) if series else None
    job.left_s = max(job.left_s - series_s(instrument), 0.0)
    job.check()
    context.bus.update(progress=progress, airmass=_airmass(context, context.status.star))
    return base_time


def wait(context: ProcedureContext, seconds: float) -> None:
    """Let so much time pass, with the camera and the mount attended to."""
    end_s = context.clock.elapsed_s() + seconds
    context.job.check()
    while (left_s := end_s - context.clock.elapsed_s()) > 1e-3:
        step_s = 1.0 if context.telescope.streaming else context.clock.longest_wait_s
        context.clock.wait(min(left_s, step_s), context.job.woken)
        poll_telescope(context)
        if not context.status.mirror:
            _report_mirror(context, in_beam=False)
        context.bus.update()
        context.job.check()


def idle(context: ProcedureContext) -> None:
    """Let about a second pass, counting if the tubes are live."""
    if context.supervisor.goal.volts is None:
        wait(context, 1.0)
    else:
        count(context)


def poll_telescope(context: ProcedureContext) -> None:
    """Guide on the camera's latest frames, and record their image motion."""
    if sample := context.telescope.poll():
        context.recorder.add_motion(sample)


def _process_series(
    context: ProcedureContext, series: CountedSeries, instrument: Instrument
) -> BaseTime | None:
    """Turn a whole series into a base time, and record and publish it."""
    _report_mirror(context, series.mirror)
    if series.counts is None:
        return None
    context.bus.clear_condition(Trouble.UNIT_FAULT)
    moments = count_moments(series.counts, len(series.counts))[0]
    base_time = BaseTime(
        time_s=series.time_s,
        exposure_ms=instrument.exposure_ms,
        counts=series.counts,
        moments=moments,
        flux=check_flux(moments, instrument, context.status),
    )
    if context.recorder.add_base_time(base_time, series.mirror):
        context.job.recorded += 1
    context.star_watch.add(context.clock.elapsed_s(), base_time.flux)
    if series.mirror:
        context.star_watch.forget()
    context.bus.update(flux_per_ms=context.star_watch.mean_flux_per_ms)
    context.bus.publish(base_time)
    return base_time


def _report_mirror(context: ProcedureContext, in_beam: bool) -> None:
    # A detector test wants the mirror in, and between tasks it may be where it likes.
    in_the_way = in_beam and context.job.task and not context.supervisor.goal.scene.covered
    cause = "The viewer mirror is in the beam" if in_the_way else ""
    context.bus.set_condition(Trouble.MIRROR_IN_BEAM, cause)


def _airmass(context: ProcedureContext, star: Star | None) -> float:
    return (
        star.direction(context.instrument.site, context.clock.now()).airmass if star else math.nan
    )


def measure(
    context: ProcedureContext,
    series: int,
    mode: Mode = Mode.NORMAL,
    prompt: str = "",
    enough: Callable[[], bool] = lambda: False,
    star_may_leave: bool = False,
) -> None:
    """Record so many base times with a prepared unit. `enough` is asked after each."""
    instrument = context.supervisor.goal.instrument
    mount = context.telescope.steered_mount
    with context.job.measuring(series * series_s(instrument)):
        point(context, at_star=True)
        context.recorder.begin(mode, instrument)
        context.begin("Measuring" if mode is Mode.NORMAL else "Measuring the flux", prompt)
        for done in range(series):
            count(context, (done + 1) / series)
            if not star_may_leave:
                _report_star(context)
            if enough() or (mount and mount.stopped):
                return


def _report_star(context: ProcedureContext) -> None:
    bus = context.bus
    watch = context.star_watch
    seen_for_s = context.clock.elapsed_s() - watch.empty_at_s
    if watch.steadily(in_view=False):
        bus.raise_condition(Trouble.STAR_LOST, "The star is lost: cloud, or tracking?")
    elif watch.steadily(in_view=True) and seen_for_s >= _BACK_AFTER_S:
        bus.clear_condition(Trouble.STAR_LOST)
    if context.status.condition(Trouble.STAR_LOST):
        bus.clear_condition(Trouble.UNEXPECTED_FLUX)
    elif (warning := watch.steady_warning) is not None:
        bus.set_condition(Trouble.UNEXPECTED_FLUX, warning)
