"""Bringing a star that the camera sees to the middle of the field, by guide pulses."""

import math

import numpy as np

from device.errors import TelescopeError
from massgui.observing.procedures.context import ProcedureContext
from massgui.observing.procedures.counting import idle
from massgui.observing.telescope.mount import LARGEST_PULSED_ARCSEC, MountControl
from restoration.channels import Array

_LONGEST_MOVE_S = 300.0
_FRAME_PATIENCE_S = 30.0
_TAKE_UP_ARCSEC = 7.0  # about the longest pulse at the usual guide rate
_MAX_TAKE_UP_STEPS = 20
_THROW_ARCSEC = 25.0  # over which the directions are measured
_CENTRED_ARCSEC = 4.0
_MAX_CENTRING_STEPS = 25


def wait_until_still(context: ProcedureContext, mount: MountControl) -> None:
    """Wait until the mount has stopped moving. Raises TelescopeError."""
    time_is_up = context.deadline(_LONGEST_MOVE_S)
    try:
        while mount.read_pointing().moving:
            if time_is_up():
                raise TelescopeError("The mount does not come to rest, and is stopped; look at it")
            idle(context)
    except BaseException:
        mount.abort()
        raise
    context.supervisor.discard_series()  # the light of a moving telescope is of no use


def fresh_offset(context: ProcedureContext) -> Array | None:
    """Return the star's offset in pixels, from frames that are all taken from now on."""
    telescope = context.telescope
    time_is_up = context.deadline(_FRAME_PATIENCE_S)
    # The first two samples may hold frames from before this moment.
    latest, wanted = telescope.sample, 2
    while telescope.has_working_camera and not time_is_up():
        idle(context)
        if telescope.sample and telescope.sample is not latest:
            latest = telescope.sample
            wanted = wanted - 1
            if not wanted:
                return latest.offset_px
    return None


def move_image(context: ProcedureContext, mount: MountControl, nudge_arcsec: Array) -> Array | None:
    """Nudge, and return the star's offset from the target in pixels, if it is seen."""
    wait_until_still(context, mount)
    mount.nudge(*nudge_arcsec.tolist())
    wait_until_still(context, mount)
    return fresh_offset(context)


def centre(context: ProcedureContext, mount: MountControl) -> None:
    """Centre the star, after learning the directions if need be. Raises TelescopeError."""
    context.begin("Centring the star")
    scale_arcsec = context.instrument.dimm_scale_arcsec
    sample = context.telescope.sample
    offset = sample.offset_px if sample else None
    if mount.pixels_to_arcsec is None and offset is not None:
        offset = _learn_directions(context, mount, offset)
    in_backlash = False
    for _ in range(_MAX_CENTRING_STEPS):
        if offset is None or mount.pixels_to_arcsec is None:
            break
        if np.hypot(*offset) * scale_arcsec < _CENTRED_ARCSEC:
            return
        step = -offset @ mount.pixels_to_arcsec
        if not mount.north_sense:  # a goto might then go the wrong way
            step *= min(0.99 * LARGEST_PULSED_ARCSEC / np.hypot(*step), 1)
        if in_backlash:
            step[1] = math.copysign(max(abs(step[1]), _TAKE_UP_ARCSEC), step[1])
        before, offset = offset, move_image(context, mount, step)
        if offset is not None and mount.pixels_to_arcsec is not None:
            in_backlash = abs(((offset - before) @ mount.pixels_to_arcsec)[1]) < 0.3 * abs(step[1])
    mount.pixels_to_arcsec = None
    raise TelescopeError("The star cannot be centred, through cloud or backlash in the mount")


def _learn_directions(
    context: ProcedureContext, mount: MountControl, offset: Array
) -> Array | None:
    """Measure the camera's angle, anew after each long slew, so the pier's side cannot mislead.

    As in PHD2, each axis first takes up its backlash, and is then measured over a long throw.
    """
    throws: dict[int, tuple[Array, Array]] = {}  # for each axis, the nudge and the star's shift
    # Near a corner of the sensor, one axis may have room only after the other has moved the star.
    for number, sense in [(0, 1), (0, -1), (1, 1), (1, -1)] * 2:
        if number in throws:
            continue
        axis = sense * np.eye(2)[number]
        shift, seen = _throw(context, mount, axis, offset)
        if seen is None:  # the star has left the sensor, so go back
            seen = _step_until_moved(context, mount, -axis, None)
        if seen is None:
            return None
        offset = seen
        if shift is not None:
            throws[number] = (_THROW_ARCSEC * axis, shift)
    if len(throws) < 2:
        return None
    nudges, shifts = zip(throws[0], throws[1], strict=True)
    expected = (_THROW_ARCSEC / context.instrument.dimm_scale_arcsec) ** 2
    if not 0.15 < abs(np.linalg.det(shifts)) / expected < 6:
        raise TelescopeError("The star does not follow the guide pulses; check dimm.scale_arcsec")
    mount.pixels_to_arcsec = np.linalg.solve(shifts, nudges).astype(float)
    east_x, east_y = -shifts[0] * nudges[0][0]  # the star moves against the telescope
    angle_deg = math.degrees(math.atan2(east_y, east_x)) % 360
    context.bus.notify(f"On the camera, east lies at {angle_deg:.0f}° from x.")
    return offset


def _throw(
    context: ProcedureContext, mount: MountControl, axis: Array, offset: Array
) -> tuple[Array | None, Array | None]:
    """Return the star's shift in a long throw, if that can be made, and where the star then is."""
    start = _step_until_moved(context, mount, axis, offset)
    if start is None:
        return None, None
    scale_arcsec = context.instrument.dimm_scale_arcsec
    was_arcsec, is_arcsec = (np.hypot(*x) * scale_arcsec for x in (offset, start))
    if is_arcsec > max(was_arcsec + 1, 2 * _THROW_ARCSEC):  # it would go over the edge
        return None, start
    dec_deg = mount.read_pointing().dec_deg
    end = move_image(context, mount, _THROW_ARCSEC * axis)
    if axis[1]:
        gone = 3600 * (mount.read_pointing().dec_deg - dec_deg) / (_THROW_ARCSEC * axis[1])
        mount.north_sense = int(np.sign(gone)) if abs(gone) > 0.5 else 0
    return (None if end is None else end - start), end


def _step_until_moved(
    context: ProcedureContext, mount: MountControl, axis: Array, start: Array | None
) -> Array | None:
    """Take up the backlash: step until the star moves or, without a `start`, is seen again."""
    least_px = 0.5 * _TAKE_UP_ARCSEC / context.instrument.dimm_scale_arcsec
    for _ in range(_MAX_TAKE_UP_STEPS):
        offset = move_image(context, mount, _TAKE_UP_ARCSEC * axis)
        if start is None:
            if offset is not None:
                return offset
        elif offset is None or np.hypot(*(offset - start)) > least_px:
            return offset
    if start is None:
        return None
    raise TelescopeError("The star does not follow the guide pulses; check the mount's guide rate")
