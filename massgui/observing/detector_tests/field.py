"""Where on the camera the MASS's field is centred. Unlike the other tests, it needs a star."""

import numpy as np

from device.errors import TelescopeError
from massgui.observing.events import Chart, DetectorOutcome
from massgui.observing.procedures.acquisition import wanted_star
from massgui.observing.procedures.centring import move_image
from massgui.observing.procedures.context import ProcedureContext
from massgui.observing.procedures.counting import check_daylight, count, prepare
from massgui.observing.procedures.steering import steer_to
from massgui.observing.telescope.mount import MountControl
from restoration.channels import Array

SECONDS = 300.0
_STEP_ARCSEC = 8.0
_MAX_STEPS = 40


def measure(context: ProcedureContext) -> DetectorOutcome:
    """Find the middles of two chords, whose ends are where the star has lost half its light."""
    if not (context.telescope.camera and (mount := context.telescope.steered_mount)):
        raise TelescopeError("Finding the field needs a camera and a mount; choose them in Set up")
    check_daylight(context)
    star = wanted_star(context)
    instrument = context.instrument
    charts = []
    found = np.array([instrument.dimm_field_x_px, instrument.dimm_field_y_px])
    for axis, name in enumerate("xy"):
        scans = []
        for sense in (-1, 1):
            steer_to(context, star)
            prepare(context)
            context.begin("Finding the field's edge")
            scans.append(_scan(context, mount, axis, sense))
        edges = [_edge_px(scan) for scan in scans]
        points = np.vstack([scans[0][::-1], scans[1]])
        places = found[axis] + points[:, 0]
        charts.append(
            Chart(
                x_label=f"{name} (pixels)",
                y_label="Share of the light",
                x=places,
                y=points[:, 1:],
                marker_x=found[axis],
            )
        )
        found[axis] += np.mean(edges)
    steer_to(context, star)
    x, y = found.round(1).tolist()
    finding = f"The field's middle is {x:g}, {y:g} pixels from the sensor's."
    return DetectorOutcome(
        faults=(),
        findings=(finding,),
        charts=tuple(charts),
        measured={"dimm_field_x_px": x, "dimm_field_y_px": y},
    )


def _edge_px(scan: Array) -> float:
    """Return the offset at which half the light is lost, between the scan's last two rows."""
    outside_first = scan[[-1, -2]]
    return float(np.interp(0.5, outside_first[:, 1:].mean(axis=1), outside_first[:, 0]))


def _scan(context: ProcedureContext, mount: MountControl, axis: int, sense: int) -> Array:
    """Return rows of the offset in pixels and each channel's share of its light, up to the edge."""
    mount.holding = False
    context.telescope.stream(wide=True)
    step = sense * np.eye(2)[axis] * _STEP_ARCSEC / context.instrument.dimm_scale_arcsec
    rows: list[list[float]] = []
    place = -step[axis]
    full = np.zeros(0)
    while mount.pixels_to_arcsec is not None and len(rows) < _MAX_STEPS:
        offset = move_image(context, mount, step @ mount.pixels_to_arcsec if rows else np.zeros(2))
        # The field's stop may hide the star from the camera too.
        place = place + step[axis] if offset is None else offset[axis]
        if not (base_time := count(context)) or not (rows or base_time.flux.in_view):
            break
        if not rows:
            full = base_time.flux.counts_per_ms
        shares = base_time.flux.counts_per_ms / full
        rows.append([place, *shares])
        if shares.mean() < 0.5:
            return np.array(rows)
    raise TelescopeError("No edge of the field is found; try on a clear sky")
