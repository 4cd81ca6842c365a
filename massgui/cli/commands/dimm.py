"""`massgui dimm`: the seeing from a DIMM video."""

import math
from argparse import Namespace
from collections import Counter
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from massgui.cli import options
from massgui.errors import InputError
from massgui.files.results import csv_text
from massgui.files.video.opening import open_video, video_files
from massgui.pipeline.video import VideoResult, reduce_video
from massgui.sky.times import iso
from restoration.dimm.spots import Fault

_FAULTS = [fault for fault in Fault if fault is not Fault.NONE]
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
    instrument = options.base_instrument(args)
    airmass = options.chosen_airmass(args)
    accumulation_s = args.accumulation or instrument.accumulation_s
    files = video_files(args.video)
    name = files[0] if len(files) == 1 else files[0].parent
    with open_video(files) as video:
        for warning in video.warnings:
            options.warn(f"{name}: {warning}")
        if args.frame_rate and video.frames > 1:
            video = replace(video, times_s=np.arange(video.frames) / args.frame_rate)
        with tqdm(total=video.frames, unit=" frames", delay=2, leave=False, disable=None) as bar:
            results = list(
                reduce_video(video, instrument.dimm, accumulation_s, airmass, bar.update)
            )
    if all(math.isnan(result.seeing.both.value) for result in results):
        faults = sum((result.faults for result in results), Counter[Fault]())
        commonest, _ = faults.most_common()[0]
        raise InputError(f"{name}: no seeing can be had: {_ADVICE[commonest]}")
    if video.times_s is None:
        options.warn(
            f"{name}: its frames have no times, so the exposure is not corrected for; "
            "give --frame-rate"
        )
    rows = [_row(result, video.start_s, airmass) for result in results]
    with options.output(args.output, files) as table:
        table.write(csv_text([_COLUMNS, *rows]))
    return 0


def _row(result: VideoResult, start_s: float, airmass: float) -> list[object]:
    seeing = result.seeing
    time_s = start_s + result.time_s
    return [
        iso(time_s) if math.isfinite(time_s) else "",
        airmass,
        *seeing.both,
        *seeing.along,
        *seeing.across,
        seeing.strehl,
        seeing.frames,
        seeing.left_out,
        *(result.faults[fault] for fault in _FAULTS),
        " ".join(seeing.flags),
    ]
