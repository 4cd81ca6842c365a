"""The lines that atmos prints. Like atmos, they have 0 where there is no value."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from massgui.models.row import Row
from massgui.sky.times import stamp
from restoration.atmos import Fit, Samples
from restoration.channels import Array
from restoration.layers.profile import FREE_ATMOSPHERE_M, SEEING_POWER, Estimate, seeing_arcsec

_TAU0_AT_UNIT_DESI_MS = 0.175  # atmos's τ0 is this times the differential-exposure index^(-3/5)


class _Value(NamedTuple):
    """A value with its relative error, as the F, I and A lines have them."""

    value: float = 0.0
    relative_error: float = 0.0

    def text(self, form: str) -> str:
        """Return the value in this format, and then its relative error."""
        value = self.value if math.isfinite(self.value) else 0.0
        error = self.relative_error if math.isfinite(self.relative_error) else 0.0
        return f"{value:{form}}   {error:.3f}"


class _Integrals(NamedTuple):
    """The MASS's values on the A line."""

    seeing: _Value = _Value()
    total: _Value = _Value()
    mean_height: _Value = _Value()
    theta0: _Value = _Value()
    second_moment: _Value = _Value()
    tau0: _Value = _Value()


def background_lines(time_s: float, flux_per_ms: Array) -> str:
    """Return the M and F lines of a background."""
    fluxes = [_Value(flux).text(_flux_format(flux)) for flux in flux_per_ms.tolist()]
    return _line("M", time_s, ["Background measurements"]) + _line("F", time_s, fluxes)


def measured_lines(row: Row, start_s: float, samples: Samples, exposure_ms: float) -> str:
    """Return an accumulation's M, I and F lines: its airmass, its indices and its fluxes."""
    means = _means(np.hstack([samples.flux / exposure_ms, samples.indices, samples.desi]))
    fluxes, indices = means[:4], means[4:]
    return (
        _line("M", start_s, [f"Normal {row.airmass:.3f}"])
        + _line("I", row.time_s, [index.text(".4f") for index in indices])
        + _line("F", row.time_s, [flux.text(_flux_format(flux.value)) for flux in fluxes])
    )


def integrals_line(row: Row, samples: Samples, fit: Fit) -> str:
    """Return the A line, with the integrals of massgui's own row unless that is flagged."""
    spoiled = set(row.flags) - {"no_background"}
    mass = _Integrals() if spoiled else _integrals(row, fit)
    whole_seeing = _relative(row.seeing_total_arcsec)
    whole_total = _Value(
        value=(whole_seeing.value / seeing_arcsec(1.0)) ** (5 / 3),
        relative_error=whole_seeing.relative_error / SEEING_POWER,
    )
    (desi,) = _means(samples.desi[:, :1])
    tau0_by_desi = _Value()
    if desi.value > 0:
        tau0_by_desi = _Value(
            value=_TAU0_AT_UNIT_DESI_MS * desi.value**-SEEING_POWER,
            relative_error=SEEING_POWER * desi.relative_error,
        )
    fields = [
        mass.seeing.text(".3f"),
        whole_seeing.text(".3f"),
        mass.total.text(".3e"),
        whole_total.text(".3e"),
        mass.mean_height.text(".3f"),
        _Value().text(".3f"),  # a place that massgui leaves empty
        mass.theta0.text(".3f"),
        mass.second_moment.text(".3e"),
        tau0_by_desi.text(".3f"),
        mass.tau0.text(".3f"),
    ]
    return _line("A", row.time_s, fields)


def profile_lines(row: Row, fit: Fit) -> str:
    """Return the T line, with the layers, and the R line, with the residuals."""
    heights_km = _fitted_heights_km(row, fit)
    errors = np.sqrt(fit.covariance.diagonal())
    head = f"X {len(heights_km):2d} {fit.r2:.2f} {seeing_arcsec(float(fit.intensities.sum())):.2f}"
    layers = [
        f"{km:.2f} {intensity:.2e} {error:.2e}"
        for km, intensity, error in zip(
            heights_km, fit.intensities.tolist(), errors.tolist(), strict=True
        )
    ]
    residuals = [f" {residual:.3f}" for residual in fit.residuals.tolist()]
    return _line("T", row.time_s, [head, *layers]) + _line("R", row.time_s, ["X ", *residuals])


def _integrals(row: Row, fit: Fit) -> _Integrals:
    """Return the row's integrals.

    A row has no covariances, so the relative errors of the two height moments are the fit's.
    """
    heights_m = 1e3 * np.array(row.heights_km)
    fitted_m = 1e3 * np.array(_fitted_heights_km(row, fit))
    seeing = _relative(row.seeing_free_arcsec)
    total = float(row.intensities[heights_m >= FREE_ATMOSPHERE_M].sum())
    height_slopes = _log_slopes(fitted_m ** (5 / 3), fit) - _log_slopes(np.sign(fitted_m), fit)
    moment_slopes = _log_slopes(fitted_m**2, fit)
    return _Integrals(
        seeing=seeing,
        total=_Value(total, seeing.relative_error / SEEING_POWER),
        mean_height=_Value(row.mean_height_km, 3 / 5 * _propagated(height_slopes, fit)),
        theta0=_relative(row.theta0_arcsec),
        second_moment=_Value(
            float(row.intensities @ heights_m**2), _propagated(moment_slopes, fit)
        ),
        tau0=_relative(row.tau0_ms),
    )


def _fitted_heights_km(row: Row, fit: Fit) -> Sequence[float]:
    """Return the fit's heights. With a DIMM, it has a layer at 0 km before those of the grid."""
    if len(fit.intensities) > len(row.heights_km):
        return (0.0, *row.heights_km)
    return row.heights_km


def _line(kind: str, time_s: float, fields: Iterable[str]) -> str:
    return f"{kind} {stamp(time_s)} {' '.join(fields)}\n"


def _flux_format(flux: float) -> str:
    """Return the format that shows four digits, without an exponent."""
    for decimals, limit in ((3, 9.9995), (2, 99.995), (1, 999.95)):
        if flux < limit:
            return f"5.{decimals}f"
    return "5.0f"


def _means(samples: Array) -> list[_Value]:
    """Return each column's mean, with the relative standard error of that mean."""
    count = len(samples)
    means = samples.sum(axis=0) / count
    errors = np.sqrt(np.square(samples - means).sum(axis=0) / (count * (count - 1)))
    return list(map(_relative, zip(means.tolist(), errors.tolist(), strict=True)))


def _relative(estimate: Estimate | tuple[float, float]) -> _Value:
    value, error = estimate
    return _Value(value, abs(error / value) if value else math.nan)


def _log_slopes(factors: Array, fit: Fit) -> Array:
    """Return how ln Σ factor J changes with each J."""
    return factors / (float(factors @ fit.intensities) or math.nan)


def _propagated(slopes: Array, fit: Fit) -> float:
    """Return the standard error of a quantity that has these slopes against the layers."""
    return math.sqrt(abs(slopes @ fit.covariance @ slopes))
