"""The whole atmosphere from both instruments: the MASS's layers, and one more at 0 km."""

import math
from dataclasses import dataclass, replace

import numpy as np

from restoration.dimm.optics import Dimm, motion_weights
from restoration.dimm.seeing import Seeing, seeing_estimate
from restoration.layers.grids import layer_means
from restoration.layers.profile import Estimate, Profile

_CALIBRATION_ERROR = 0.03  # relative, of each variance, however long it is averaged
_CONFLICT_SIGMAS = 4.0  # standard errors by which the ground layer may come out negative


@dataclass(frozen=True, eq=False)
class Atmosphere:
    """The free atmosphere and the ground layer together."""

    profile: Profile  # the MASS's nodes
    ground: Estimate  # J at 0 km, m^(1/3)
    ground_share: Estimate  # of the whole J
    seeing_total_arcsec: Estimate

    def with_bias(self, unbiased: "Atmosphere | None") -> "Atmosphere":
        """Return it with errors that cover its distance from one that has no false layers."""
        if unbiased is None:
            return self
        return replace(
            self,
            ground=self.ground.with_bias(unbiased.ground),
            ground_share=self.ground_share.with_bias(unbiased.ground_share),
        )


def restore_jointly(
    profile: Profile, seeing: Seeing, dimm: Dimm, airmass: float = 1.0
) -> Atmosphere | None:
    """Solve both instruments' equations by least squares, with no layer negative.

    The MASS's ten enter as their own solution Ĵ and its covariance C, so every method will do.
    The DIMM adds v = W J + w J0, with covariance S. With T = S + W C Wᵀ and r = v - W Ĵ:
    J0 = wᵀT⁻¹r / wᵀT⁻¹w, and J = Ĵ + C Wᵀ T⁻¹ (r - w J0).

    It returns None if the DIMM has no result, or sees far less than the MASS alone does.
    """
    if seeing.variances is None or seeing.covariance is None:
        return None
    above = layer_means(  # W
        lambda h: motion_weights(dimm, h, airmass), profile.heights_m, profile.discretisation
    )
    ground = motion_weights(dimm, 0.0, airmass)[:, 0]  # w
    prior = np.nan_to_num(profile.covariance)  # C
    # Wind along or across the baseline tilts the two variances' ratio. That is no sign of height.
    tilt = _CALIBRATION_ERROR * seeing.variances * (1, -1)
    inverse = np.linalg.inv(seeing.covariance + np.outer(tilt, tilt) + above @ prior @ above.T)
    residual = seeing.variances - above @ profile.intensities
    variance = 1 / (ground @ inverse @ ground)
    estimator = variance * ground @ inverse
    intensity = float(estimator @ residual)
    whole_error = math.sqrt(variance + (_CALIBRATION_ERROR * estimator @ seeing.variances) ** 2)
    if intensity < -_CONFLICT_SIGMAS * whole_error:
        return None

    intensity = max(intensity, 0.0)
    gain = prior @ above.T @ inverse
    layers = (profile.intensities + gain @ (residual - ground * intensity)).clip(min=0)
    # The errors are those without the bound, which a layer at zero would otherwise understate.
    crossed = -variance * gain @ ground
    upper = prior - gain @ above @ prior + np.outer(crossed, crossed) / variance
    covariance = np.block([[variance, crossed], [crossed[:, None], upper]])
    total = intensity + float(layers.sum())
    if not total > 0:
        return None
    slopes = (np.eye(len(covariance))[0] - intensity / total) / total
    return Atmosphere(
        profile=replace(profile, intensities=layers, covariance=upper),
        ground=Estimate(intensity, math.sqrt(variance)),
        ground_share=Estimate(intensity / total, math.sqrt(abs(slopes @ covariance @ slopes))),
        seeing_total_arcsec=seeing_estimate(total, covariance.sum()),
    )
