"""`massgui dimm`."""

import math
from argparse import Namespace
from collections import Counter
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from massgui.cli import options
from massgui.errors import InputError
from massgui.files.results import csv_text
from massgui.files.video.opening import open_video
from massgui.pipeline.video import Stretch, reduce_video
from massgui.sky.times import iso
from restoration.dimm.spots import Fault

_FAULTS = [fault for fault in Fault if fault]
_COLUMNS = [
    "time_utc",
    "airmass",
    *(f"seeing{x}_arcsec{err}" for x in ("", "_long", "_trans") for err in ("", "_err")),
    "strehl",
    "frames",
    "left_out",
    *(fault.name.lower() for fault in _FAULTS),
    "flags",
]
_ADVICE = {
    Fault.NONE: "give a longer video, of a brighter star",
    Fault.LOST: "most frames show no two spots; check the video, and [dimm] in the instrument",
    Fault.SATURATED: "the spots are saturated; lower the gain or the exposure",
    Fault.HOT_PIXEL: "the spots are too sharp, or beside hot pixels; check dimm.scale_arcsec",
    Fault.TRAILED: "the spots are trailed or out of focus; focus, and shorten the exposure",
}


def run(args: Namespace) -> int:
    instrument, airmass = options.base_instrument(args), options.chosen_airmass(args)
    accumulation_s = args.accumulation or instrument.accumulation_s
    with open_video(args.video) as (file, layout):
        if layout.frames < layout.promised:
            options.warn(f"{args.video} is cut off: {layout.frames} of {layout.promised} frames")
        if args.frame_rate and layout.frames > 1:
            layout = replace(layout, times_s=np.arange(layout.frames) / args.frame_rate)
        with tqdm(total=layout.frames, unit=" frames", delay=2, leave=False) as bar:
            stretches = list(
                reduce_video(file, layout, instrument.dimm, accumulation_s, airmass, bar.update)
            )
    if all(math.isnan(x.seeing.both.value) for x in stretches):
        faults = sum((x.faults for x in stretches), Counter[Fault]())
        raise InputError(
            f"{args.video}: no seeing can be had: {_ADVICE[faults.most_common()[0][0]]}"
        )
    if layout.times_s is None:
        options.warn(
            f"{args.video}: its frames have no times, so the exposure is not corrected for; "
            "give --frame-rate"
        )
    with options.output(args.output, [args.video]) as table:
        table.write(csv_text([_COLUMNS, *(_row(x, layout.start_s, airmass) for x in stretches)]))
    return 0


def _row(stretch: Stretch, start_s: float, airmass: float) -> list[object]:
    seeing, time_s = stretch.seeing, start_s + stretch.time_s
    return [
        iso(time_s) if math.isfinite(time_s) else "",
        airmass,
        *seeing.both,
        *seeing.along,
        *seeing.across,
        seeing.strehl,
        seeing.frames,
        seeing.left_out,
        *(stretch.faults[fault] for fault in _FAULTS),
        " ".join(seeing.flags),
    ]
