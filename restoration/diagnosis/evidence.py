"""How strongly one accumulation's indices call for each cause.

The wind fit explains a sound sky, and leaves only noise. Of a cause's signature, the layers can
imitate a part. The rest is its trace t, which shows in the weighted residuals r. So the cause's
size is t·r / t·t, its error is 1/√(t·t), and it lowers χ² by (t·r)² / t·t, which is its gain.
The products t·r and t·t are called its pull and its information.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from restoration.channels import Array
from restoration.corrections import Correction, Corrector
from restoration.corrections.wind import ground_signals
from restoration.counting.indices import Detectors, as_lagged
from restoration.diagnosis.causes import CAUSES, Light
from restoration.layers.profile import Estimate
from restoration.optics.apertures import Apertures

# Traces are for each cause's usual size. After the causes comes one rival, which is never
# reported: that the correction for saturation is too large or too small as a whole.
RIVAL = len(CAUSES)
USUAL_SIZES = np.array([cause.usual_size for cause in CAUSES])
SIGNED = np.array([cause.signed for cause in CAUSES])

_FEW_ROWS = 20  # base times at which the covariance is so rough that the evidence counts half
_SATURATION_DOUBT = 0.1  # of the correction of each index
_DISPERSION_DOUBT = 0.04  # of each index, times the strength: the fit knows no wind direction
_FREE = 100.0  # times its own signal: the error that lets a layer take any value
_BENDING_GAIN = 16.0  # a cause that gains more has bent the fit of the layers
_MAX_REFITS = 2
_FINGERPRINT = np.sqrt([1.0, 2.0, 3.0, 5.0])


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one accumulation says of each cause."""

    correction: Correction
    signatures: Array  # shape (causes, 24): what a unit size adds to the lagged indices
    ground_signals: Array  # shape (24, 3): what a usual ground layer adds, which the fit lacks
    traces: Array  # shape (causes + 1, 24)
    residuals: Array  # shape (24,)
    fingerprint: float  # the same only for the same counts
    counts: Array  # the star's, in the four channels
    apertures: Apertures
    detectors: Detectors
    cloud: Estimate | None  # the size of the slow swing, if the flux itself shows one


def weigh(
    corrections: Sequence[Correction],
    light: Light,
    clouds: Sequence[Estimate | None],
    corrector: Corrector,
) -> list[Evidence]:
    """Return the evidence of each accumulation of a stack.

    A large cause bends the layers, and so the traces. Then the layers are fitted again without
    it, and its trace is put back into the new residuals.
    """
    signatures = as_lagged(np.concatenate([cause.signature(light) for cause in CAUSES], axis=1))
    usual = signatures * USUAL_SIZES[:, None]
    airmasses = np.array([correction.measurement.airmass for correction in corrections])
    ground = ground_signals(corrector.weights, airmasses, corrector.exposure_s, corrector.exposures)
    traces, residuals = _traces_and_residuals(corrections, usual, ground)
    taken_out = np.zeros((len(corrections), 1, RIVAL))
    for _ in range(_MAX_REFITS):
        sizes = taken_out + _largest_cause(traces[:, :RIVAL], residuals)
        bent = np.flatnonzero((sizes != taken_out).any(axis=(1, 2))).tolist()
        mended = corrector.correct([corrections[k].less((sizes[k] @ usual[k])[0]) for k in bent])
        if refits := {k: fit for k, fit in zip(bent, mended, strict=True) if fit}:
            done = list(refits)
            traces[done], residuals[done] = _traces_and_residuals(
                [*refits.values()], usual[done], ground[done]
            )
            taken_out[done] = sizes[done]
    residuals += (taken_out @ traces[:, :RIVAL])[:, 0]
    fingerprints = (light.counts[:, 0] * _FINGERPRINT).sum(axis=1).tolist()
    return [
        Evidence(
            correction=correction,
            signatures=signatures[place],
            ground_signals=ground[place],
            traces=traces[place],
            residuals=residuals[place],
            fingerprint=fingerprints[place],
            counts=light.star[place, 0],
            apertures=light.apertures,
            detectors=light.detectors,
            cloud=clouds[place],
        )
        for place, correction in enumerate(corrections)
    ]


def open_errors(corrections: Sequence[Correction]) -> tuple[Array, Array]:
    """Return each index's correction for saturation, and the error that the model leaves in it.

    Both have the shape (accumulations, 1, 24).
    """
    indices = np.array([[x.fit.indices] for x in corrections])
    saturation = indices * np.log([[x.weak_ratios] for x in corrections])
    dispersion = indices * np.array([[[x.fit.wind.dispersion]] for x in corrections])
    return saturation, np.hypot(_SATURATION_DOUBT * saturation, _DISPERSION_DOUBT * dispersion)


def _traces_and_residuals(
    corrections: Sequence[Correction], usual: Array, ground: Array
) -> tuple[Array, Array]:
    fits = [correction.fit for correction in corrections]
    white = np.array([x.whitener for x in fits])
    signals = np.array([x.signals for x in fits])
    ratios = np.array([[correction.weak_ratios] for correction in corrections])
    rows = np.array([len(correction.measurement.lagged) for correction in corrections])
    saturation, model_errors = open_errors(corrections)

    # Whitening once more takes out what the layers can imitate, and what the model leaves open.
    doubts = np.concatenate([_FREE * signals, white * model_errors, white @ ground], axis=2)
    again = np.linalg.inv(np.linalg.cholesky(np.eye(24) + doubts @ doubts.mT))
    again /= np.sqrt(1 + (_FEW_ROWS / rows) ** 2.5)[:, None, None]
    traces = np.concatenate([usual * ratios, saturation], axis=1) @ (again @ white).mT
    return traces, (again @ np.array([x.residuals for x in fits])[..., None])[..., 0]


def _largest_cause(traces: Array, residuals: Array) -> Array:
    """Return sizes that are all zero, but for the cause that gains most, if it bends the fit."""
    pulls = (traces @ residuals[..., None])[..., 0]
    information = np.square(traces).sum(axis=2)
    gains = np.where(SIGNED | (pulls > 0), pulls**2 / information, 0.0)
    largest = (gains == gains.max(axis=1, keepdims=True)) & (gains > _BENDING_GAIN)
    return np.where(largest, pulls / information, 0.0)[:, None]
