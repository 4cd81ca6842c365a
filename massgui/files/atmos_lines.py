"""The lines that atmos prints. Like atmos, they have 0 where there is no value."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from massgui.files.results import Row
from massgui.sky.times import stamp
from restoration.atmos import Fit, Samples
from restoration.channels import Array
from restoration.layers.profile import FREE_ATMOSPHERE_M, Estimate, seeing_arcsec

_NONE = (0.0, 0.0)


def background_lines(time_s: float, flux_per_ms: Array) -> str:
    fluxes = (_pair(flux, 0.0, _flux_format(flux)) for flux in flux_per_ms.tolist())
    return _line("M", time_s, ["Background measurements"]) + _line("F", time_s, fluxes)


def normal_line(time_s: float, airmass: float) -> str:
    return _line("M", time_s, [f"Normal {airmass:.3f}"])


def measured_lines(time_s: float, samples: Samples, exposure_ms: float) -> str:
    indices = (_pair(*x, ".4f") for x in _means(np.hstack([samples.indices, samples.desi])))
    fluxes = (_pair(*x, _flux_format(x[0])) for x in _means(samples.flux / exposure_ms))
    return _line("I", time_s, indices) + _line("F", time_s, fluxes)


def integrals_line(row: Row, samples: Samples, fit: Fit) -> str:
    """The integrals of massgui's own row, unless it is flagged.

    A row has no covariances, so the relative errors of the two height moments are the fit's.
    """
    heights = np.array(row.heights_km) * 1e3
    desi, desi_error = _means(samples.desi)[0]
    by_desi = (0.175 * desi**-0.6, 0.6 * desi_error) if desi > 0 else _NONE
    seeing = total = height = theta0 = moment = tau0 = _NONE
    if not set(row.flags) - {"no_background"}:
        seeing, theta0, tau0 = map(
            _relative, (row.seeing_free_arcsec, row.theta0_arcsec, row.tau0_ms)
        )
        total = float(row.intensities[heights >= FREE_ATMOSPHERE_M].sum()), seeing[1] / 0.6
        nodes = np.pad(heights, (len(fit.intensities) - len(heights), 0))  # with any ground layer
        of_height = _shares(nodes ** (5 / 3), fit) - _shares(np.sign(nodes), fit)
        height = row.mean_height_km, 0.6 * _spread(of_height, fit)
        moment = float(row.intensities @ heights**2), _spread(_shares(nodes**2, fit), fit)
    whole, whole_total = _relative(row.seeing_total_arcsec), _NONE
    if math.isfinite(whole[0]):
        whole_total = (whole[0] / seeing_arcsec(1.0)) ** (5 / 3), whole[1] / 0.6
    pairs = (seeing, whole, total, whole_total, height, _NONE, theta0, moment, by_desi, tau0)
    fields = (_pair(x, e, ".3e" if n in (2, 3, 7) else ".3f") for n, (x, e) in enumerate(pairs))
    return _line("A", row.time_s, fields)


def profile_lines(time_s: float, heights_km: Sequence[float], fit: Fit) -> str:
    seeing = seeing_arcsec(float(fit.intensities.sum()))
    layers = zip(heights_km, fit.intensities, np.sqrt(np.diag(fit.covariance)), strict=True)
    head = f"X {len(heights_km):2d} {fit.r2:.2f} {seeing:.2f}"
    profile = _line("T", time_s, [head, *(f"{km:.2f} {j:.2e} {e:.2e}" for km, j, e in layers)])
    return profile + _line("R", time_s, ["X ", *(f" {x:.3f}" for x in fit.residuals)])


def _line(kind: str, time_s: float, fields: Iterable[str]) -> str:
    return f"{kind} {stamp(time_s)} {' '.join(fields)}\n"


def _flux_format(flux: float) -> str:
    """Four digits, without an exponent."""
    return f"5.{sum(flux < limit for limit in (999.95, 99.995, 9.9995))}f"


def _pair(value: float, relative_error: float, form: str) -> str:
    value, relative_error = (x if math.isfinite(x) else 0.0 for x in (value, relative_error))
    return f"{value:{form}}   {relative_error:.3f}"


def _means(samples: Array) -> list[tuple[float, float]]:
    """Each column's mean, and the relative standard error of that."""
    errors = samples.std(axis=0, ddof=1) / math.sqrt(len(samples))
    return list(map(_relative, map(Estimate, samples.mean(axis=0).tolist(), errors.tolist())))


def _relative(estimate: Estimate) -> tuple[float, float]:
    return estimate.value, abs(estimate.error / (estimate.value or math.nan))


def _shares(factors: Array, fit: Fit) -> Array:
    """How ln Σ factor J changes with each J."""
    return factors / (float(factors @ fit.intensities) or math.nan)


def _spread(slopes: Array, fit: Fit) -> float:
    return math.sqrt(abs(slopes @ fit.covariance @ slopes))
