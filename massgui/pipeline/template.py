"""A recorded night's fluctuations, for the thin-layer response with noise."""

from pathlib import Path

import numpy as np

from massgui.files.folders import expand
from massgui.files.text import Warn
from massgui.pipeline.inputs import file_accumulations, reduction_for
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import Accumulation
from restoration.channels import Array
from restoration.indices import scintillation_indices
from restoration.screening import screen


def noise_template(path: Path, reduction: Reduction, warn: Warn) -> list[Array]:
    """For each accumulation that is at least half good, the indices of its good base times."""
    return [
        indices
        for file in expand([path])
        for accumulation in file_accumulations(file, reduction_for(file, reduction), warn)
        if 2 * len(indices := _good_indices(accumulation)) >= accumulation.instrument.samples
    ]


def _good_indices(accumulation: Accumulation) -> Array:
    instrument, moments = accumulation.instrument, accumulation.moments
    sky = np.zeros(4) if accumulation.background is None else accumulation.background
    usable = screen(moments, instrument.apertures, instrument.detectors, sky).usable
    return scintillation_indices(moments[usable], instrument.detectors, sky, instrument.exposures)
