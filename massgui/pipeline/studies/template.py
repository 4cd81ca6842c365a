"""A recorded night's fluctuations, for the thin-layer response with noise."""

from pathlib import Path

from massgui.files.plain.text import Warn
from massgui.pipeline.inputs import all_accumulations
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import Accumulation, solver_for
from restoration.channels import Array
from restoration.counting.indices import scintillation_indices


def noise_template(path: Path, reduction: Reduction, warn: Warn) -> list[Array]:
    """For each accumulation that is at least half good, the indices of its good base times."""
    return [
        indices
        for accumulation in all_accumulations([path], reduction, warn)
        if 2 * len(indices := _good_indices(accumulation)) >= accumulation.instrument.samples
    ]


def _good_indices(accumulation: Accumulation) -> Array:
    solver = solver_for(accumulation)
    moments, sky, *_ = solver.screened(accumulation.observation)
    return scintillation_indices(moments, solver.detectors, sky, solver.exposures)
