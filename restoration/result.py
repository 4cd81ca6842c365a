"""What the restoration of one accumulation gives."""

import math
from dataclasses import dataclass
from functools import cached_property

from restoration.channels import INDEX_NAMES, Array
from restoration.corrections.wind import Wind
from restoration.diagnosis.finding import Finding, Shifts
from restoration.layers.profile import NO_ESTIMATE, SEEING_POWER, Estimate, Profile

# The ground layer leaks into the lowest layer of any fit. On skies by wave optics, the true free
# seeing lies about where it would without this share of that layer.
_GROUND_LEAK = 0.4


@dataclass(frozen=True, eq=False)
class Result:
    """What `restore` gives for one accumulation. What it lacks is None or NaN.

    The integrals here are `(value, error)` pairs for the zenith and 500 nm. They have the values of
    `profile`, but their errors also cover the method's bias and any correction for the weather.

    Attributes
    ----------
    samples : int
        The number of base times that were used.
    flags : tuple of str
        The reasons not to trust the numbers. It is empty if they are good.
    flux : ndarray, shape (4,)
        The star's counts per exposure in A, B, C and D.
    indices, index_errors : ndarray, shape (10,)
        The mean indices along the line of sight before any correction, and their standard errors.
    fitted_indices : ndarray, shape (10,)
        What the profile gives for `indices`.
    profile : Profile
        The layers, with the errors that the method itself gives them.
    r2 : float
        The paper's R², the sum of the squares of the weighted residuals. For N3 it is the mean over
        the base times.
    rank : float
        The number of layers that are not empty. For N3 it is the mean over the base times.
    wind : Wind
        The fit over heights and speeds. `wind.speeds_m_s(heights_m)` gives the layers' winds.
    findings : tuple of Finding
        The causes of bad data that the diagnosis has found, each with its size and in words.
    unbiased_profile : Profile
        The layers of the wind fit, among which noise makes no false ones. They are the same for
        every method. It is None without the recipe's corrections.
    biased : bool
        Whether the method is one that turns noise into false layers.
    weather_errors : Shifts
        The relative errors that a correction for the weather has added to the total J, θ0 and τ0.
    """

    samples: int
    flags: tuple[str, ...] = ()
    flux: Array | None = None
    indices: Array | None = None
    index_errors: Array | None = None
    fitted_indices: Array | None = None
    profile: Profile | None = None
    r2: float = math.nan
    rank: float = math.nan
    wind: Wind | None = None
    findings: tuple[Finding, ...] = ()
    unbiased_profile: Profile | None = None
    biased: bool = False
    weather_errors: Shifts = Shifts()  # noqa: RUF009 (it is a tuple)

    @property
    def notes(self) -> tuple[str, ...]:
        """The causes that were found, but corrected or too small to spoil the numbers."""
        return tuple(dict.fromkeys(x.cause for x in self.findings if x.cause not in self.flags))

    @property
    def degrees_of_freedom(self) -> float:
        """The degrees of freedom of R²: ten indices, less the layers that are not empty."""
        return len(INDEX_NAMES) - self.rank

    @cached_property
    def seeing_free_unbiased_arcsec(self) -> Estimate:
        """The seeing of the layers from 0.5 km up, without any method's false layers."""
        if not self.unbiased_profile:
            return NO_ESTIMATE
        seeing = self.unbiased_profile.seeing_free_arcsec
        return seeing.with_relative_error(SEEING_POWER * self.weather_errors.intensity)

    @property
    def seeing_free_arcsec(self) -> Estimate:
        """The seeing 0.98 λ (0.423 k² Σ J)^(3/5) of the method's own layers from 0.5 km up."""
        if not self.profile:
            return NO_ESTIMATE
        seeing = self.profile.seeing_free_arcsec
        if self.biased and self.unbiased_profile:
            value, error = self.seeing_free_unbiased_arcsec
            layers = self.unbiased_profile.intensities
            lowest_share = float(layers[0] / layers.sum())
            likely = value * (1 - _GROUND_LEAK * lowest_share) ** SEEING_POWER
            return seeing.with_bias(Estimate(likely, error))
        return seeing.with_relative_error(SEEING_POWER * self.weather_errors.intensity)

    @property
    def theta0_arcsec(self) -> Estimate:
        """The isoplanatic angle θ0 = (2.914 k² Σ J h^(5/3))^(-3/5) of the method's own layers."""
        if not self.profile:
            return NO_ESTIMATE
        angle = self.profile.theta0_arcsec
        weather = self.weather_errors.theta0
        if self.biased and self.unbiased_profile:
            return angle.with_bias(self.unbiased_profile.theta0_arcsec.with_relative_error(weather))
        return angle.with_relative_error(weather)

    @property
    def tau0_ms(self) -> Estimate:
        """The time constant τ0 = (2.914 k² Σ J V^(5/3))^(-3/5), the same for every method."""
        if not self.wind:
            return NO_ESTIMATE
        return self.wind.tau0_ms.with_relative_error(self.weather_errors.tau0)
