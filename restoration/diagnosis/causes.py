"""The causes that leave a pattern in the 24 lagged indices: each one's signature and its words.

To add a cause, write a subclass of `Cause` and list its variants in `CAUSES`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import permutations

import numpy as np

from restoration.channels import CHANNELS, FIRST, SECOND, Array
from restoration.counting.indices import LAGS, PAIRS, Detectors, as_covariances, as_lagged
from restoration.diagnosis.finding import BetterConstant
from restoration.diagnosis.shading import shade
from restoration.layers.profile import Estimate
from restoration.optics.apertures import Apertures

_FIRST, _SECOND = FIRST[PAIRS], SECOND[PAIRS]  # the two channels of each of the 24 covariances


@dataclass(frozen=True, eq=False)
class Light:
    """What the apertures saw in each accumulation of a stack. Counts are means per exposure."""

    covariances: Array  # shape (stack, 1, 24), in the order of a row of moments
    counts: Array  # shape (stack, 1, 4): all that was counted
    star: Array  # the same shape: the star's part of it
    apertures: Apertures
    detectors: Detectors

    def of(self, channel: int) -> tuple[Array, Array]:
        """Return one channel's `counts` and `star`, each of shape (stack, 1, 1)."""
        return self.counts[..., channel, None], self.star[..., channel, None]

    @cached_property
    def matrices(self) -> Array:
        """The covariances as a 4 x 4 matrix for each of the three lags.

        A record has no covariances between the channels at lag 2. So each is taken to fall from
        lag 1 on by as much as the variance of the larger aperture does.
        """
        lag_0, lag_1 = self.covariances[..., :10], self.covariances[..., 10:20]
        fall = lag_1[..., :4] - self.covariances[..., 20:]
        by_lag = np.stack([lag_0, lag_1, lag_1 - fall[..., SECOND]], axis=-2)
        matrices = np.zeros((*by_lag.shape[:-1], 4, 4))
        matrices[..., FIRST, SECOND] = matrices[..., SECOND, FIRST] = by_lag
        return matrices


class Cause(ABC):
    """One thing that can be wrong, in one place, with a size that is to be fitted."""

    name: str  # among the flags and notes
    usual_size: float  # the rms of the sizes that occur, to choose between look-alikes
    least_size: float  # a smaller one may be the model's own error, and is told only if it harms
    signed = False  # whether the size can be negative
    weather = False  # weather passes within minutes, and is taken out of the indices

    @property
    def channels(self) -> tuple[str, ...]:
        return ()

    @property
    def well_modelled(self) -> bool:
        """Whether the model's errors stay far below the noise, however long evidence is pooled."""
        return False

    @abstractmethod
    def signature(self, light: Light) -> Array:
        """Return what a unit size adds to the 24 covariances, of shape (stack, 1, 24)."""

    @abstractmethod
    def words(self, size: float, detectors: Detectors) -> str:
        """Say which channel, by how much, and what to do."""

    def flux_change(self, size: float, counts: Array, apertures: Apertures) -> Array:
        """Return the change in the logarithms of the four fluxes, for these mean counts."""
        return np.zeros(4)

    def is_possible(self, size: float, detectors: Detectors) -> bool:
        """Return whether a real detector could have this fault. It helps between look-alikes."""
        return True

    def steady_light(self, size: float) -> float:
        """Return the share of the star's flux that may be other light, which no fit can show."""
        return 0.0

    def better(self, size: Estimate, detectors: Detectors) -> BetterConstant | None:
        """Return the detector constant that would remove the cause, if there is one."""
        return None


@dataclass(frozen=True)
class _InOneChannel(Cause, ABC):
    channel: int
    signed = True

    @property
    def channels(self) -> tuple[str, ...]:
        return (CHANNELS[self.channel],)

    def _gain(self, light: Light) -> Array:
        """Return the signature of this channel twinkling more by a unit share."""
        times = np.add(self.channel == _FIRST, self.channel == _SECOND, dtype=float)
        gain: Array = light.covariances * times
        return gain


class NonPoisson(_InOneChannel):
    """Afterpulses add to the photon noise, which is in the variance at lag 0 alone."""

    name = "detector_constants"
    usual_size, least_size = 0.06, 0.025

    @property
    def well_modelled(self) -> bool:
        return self.channel < 2  # in the small apertures, photon noise outweighs all else

    def signature(self, light: Light) -> Array:
        counts, star = light.of(self.channel)
        return counts / star**2 * _at_lag_0(self.channel, self.channel)

    def is_possible(self, size: float, detectors: Detectors) -> bool:
        return detectors.non_poisson[self.channel] + size > 0.99

    def better(self, size: Estimate, detectors: Detectors) -> BetterConstant | None:
        if not self.is_possible(size.value, detectors):
            return None
        value = round(max(detectors.non_poisson[self.channel] + size.value, 1.0), 3)
        return BetterConstant("non_poisson", self.channels[0], value, size.error)

    def words(self, size: float, detectors: Detectors) -> str:
        stated = detectors.non_poisson[self.channel]
        return (
            f"The non-Poisson factor of channel {self.channels[0]} is about {stated + size:.3f}, "
            f"not {stated:.3f}. Run the non-Poisson detector test, and store the better value."
        )


class DeadTime(_InOneChannel):
    """A longer dead time, in ns, flattens the twinkling and the photon noise of a bright star."""

    name = "detector_constants"
    usual_size, least_size = 15.0, 10.0

    def signature(self, light: Light) -> Array:
        counts, star = light.of(self.channel)
        photons = counts / star**2 * _at_lag_0(self.channel, self.channel)
        return -1e-9 / light.detectors.exposure_s * counts * (self._gain(light) + 2 * photons)

    def is_possible(self, size: float, detectors: Detectors) -> bool:
        return 0 < 1e9 * detectors.dead_time_s[self.channel] + size < 200

    def better(self, size: Estimate, detectors: Detectors) -> BetterConstant | None:
        if not self.is_possible(size.value, detectors):
            return None
        value = round(1e9 * detectors.dead_time_s[self.channel] + size.value, 1)
        return BetterConstant("dead_time_ns", self.channels[0], value, size.error)

    def words(self, size: float, detectors: Detectors) -> str:
        stated = 1e9 * detectors.dead_time_s[self.channel]
        return (
            f"The dead time of channel {self.channels[0]} is about {max(stated + size, 0):.0f} ns, "
            f"not {stated:.0f} ns. Store the better value. If a fainter star shows the same loss, "
            "the cause is scattered light."
        )


class ScatteredLight(_InOneChannel):
    """Light that does not twinkle dilutes a channel's signal.

    The size is that light over the direct light, beyond what is stated.
    """

    name = "scattered_light"
    usual_size, least_size = 0.08, 0.025

    def signature(self, light: Light) -> Array:
        return -self._gain(light)

    def is_possible(self, size: float, detectors: Detectors) -> bool:
        return self._share(size, detectors) > -0.01

    def better(self, size: Estimate, detectors: Detectors) -> BetterConstant | None:
        if not self.is_possible(size.value, detectors):
            return None
        value = self._share(size.value, detectors)
        return BetterConstant("scatter", self.channels[0], round(max(value, 0.0), 3), size.error)

    def words(self, size: float, detectors: Detectors) -> str:
        share = self._share(size, detectors)
        stated = detectors.scatter[self.channel]
        if not self.is_possible(size, detectors):
            return (
                f"Channel {self.channels[0]} twinkles {-size:.1%} more than the others allow. "
                "Look for scattered light in the other three."
            )
        return (
            f"About {max(share, 0):.1%} of the light in channel {self.channels[0]} does not "
            f"twinkle, not {stated:.1%}. Clean the optics, or store the better value."
        )

    def _share(self, size: float, detectors: Detectors) -> float:
        return 1 - (1 - detectors.scatter[self.channel]) / (1 + max(size, -0.5))


@dataclass(frozen=True)
class Crosstalk(Cause):
    """One channel also counts a share of another's pulses, with their twinkling and their noise."""

    receiver: int
    sender: int
    name = "crosstalk"
    usual_size, least_size = 0.06, 0.025

    @property
    def channels(self) -> tuple[str, ...]:
        return CHANNELS[self.receiver], CHANNELS[self.sender]

    @property
    def well_modelled(self) -> bool:
        return max(self.receiver, self.sender) < 2  # as for the non-Poisson factor

    def signature(self, light: Light) -> Array:
        _, received = light.of(self.receiver)
        counts, sent = light.of(self.sender)
        # In each of the receiver's covariances, the sender's twinkling replaces some of its own.
        swapped = light.matrices[..., self.sender, :] - light.matrices[..., self.receiver, :]
        mixed = np.where(self.receiver == _FIRST, swapped[..., LAGS, _SECOND], 0.0)
        mixed += np.where(self.receiver == _SECOND, swapped[..., LAGS, _FIRST], 0.0)
        shared_noise = counts / sent**2 * _at_lag_0(self.receiver, self.sender)
        signature: Array = sent / received * (mixed + shared_noise)
        return signature

    def flux_change(self, size: float, counts: Array, apertures: Apertures) -> Array:
        share = min(size * counts[self.sender] / counts[self.receiver], 0.9)
        change: Array = -math.log1p(-share) * np.eye(4)[self.receiver]
        return change

    def words(self, size: float, detectors: Detectors) -> str:
        receiver, sender = self.channels
        return (
            f"Channel {receiver} also counts about {size:.1%} of the pulses of channel {sender}, "
            "or else the other way round, which looks much the same. Check the shields of both "
            f"cables, and try a higher threshold for {receiver}."
        )


@dataclass(frozen=True)
class ShadedAperture(Cause):
    """An edge hides a part of the outer rings. The size is the hidden share of D."""

    edge: float  # its distance from the centre, in radii of D
    name = "shaded_aperture"
    usual_size, least_size = 0.2, 0.1

    @property
    def channels(self) -> tuple[str, ...]:
        return ("C", "D")

    def signature(self, light: Light) -> Array:
        hidden, response = shade(light.apertures, self.edge)
        added: Array = as_lagged(light.covariances) @ response / max(hidden[3], 0.01)
        return as_covariances(added)

    def flux_change(self, size: float, counts: Array, apertures: Apertures) -> Array:
        hidden = shade(apertures, self.edge).hidden
        change: Array = np.log1p(-(size * hidden / max(hidden[3], 0.01)).clip(max=0.7))
        return change

    def words(self, size: float, detectors: Detectors) -> str:
        return (
            f"Something hides roughly {min(size, 0.7):.0%} of aperture D, and perhaps some of C. "
            "Check the dome's slit, and the alignment of the pupil."
        )


@dataclass(frozen=True)
class _CommonSwing(Cause, ABC):
    """The light swings alike in all apertures. The size is its relative variance."""

    frequency_hz: float
    weather = True
    usual_size, least_size = 0.004, 0.0

    def signature(self, light: Light) -> Array:
        swing = np.cos(2 * np.pi * self.frequency_hz * light.detectors.exposure_s * LAGS)
        signature: Array = swing * (1 + light.covariances)
        return signature


class UnsteadyFlux(_CommonSwing):
    """Cirrus, or wind that rocks the star against the edge of the field."""

    name = "unsteady_flux"

    def words(self, size: float, detectors: Detectors) -> str:
        return (
            f"The flux swings by {math.sqrt(size):.1%} within a second, in all channels alike. "
            "That is thin cloud, or wind shake: if the sky is clear, centre the star."
        )


class MainsLamp(_CommonSwing):
    """A lamp flickers at twice the frequency of the mains."""

    name = "interference"

    def steady_light(self, size: float) -> float:
        """Return the lamp's mean. It is at least its amplitude, and usually about twice that."""
        return 2 * math.sqrt(2 * size)

    def words(self, size: float, detectors: Detectors) -> str:
        return (
            f"A lamp on the mains flickers in all channels, by {math.sqrt(size):.1%} of the star's "
            "flux. Its steady light passes for the star's, unless the background was measured with "
            "it on. Switch it off."
        )


@cache
def _at_lag_0(one: int, other: int) -> Array:
    """Return 24 covariances that are all zero, but for a 1 for these two channels at lag 0."""
    pair = (min(one, other) == _FIRST) & (max(one, other) == _SECOND)
    return np.where(pair & (LAGS == 0), 1.0, 0.0)


SLOW_SWING = UnsteadyFlux(10.0)  # three lags cannot tell slower swings from this one
CAUSES: tuple[Cause, ...] = (
    SLOW_SWING,
    MainsLamp(100.0),
    MainsLamp(120.0),
    *(kind(channel) for kind in (NonPoisson, DeadTime, ScatteredLight) for channel in range(4)),
    *(Crosstalk(receiver, sender) for receiver, sender in permutations(range(4), 2)),
    *(ShadedAperture(edge) for edge in (0.75, 0.45, 0.15)),
)
