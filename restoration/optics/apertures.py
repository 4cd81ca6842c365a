"""The concentric entrance apertures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import j1

from restoration.channels import CHANNELS, Array


@dataclass(frozen=True)
class Apertures:
    """The four concentric rings A, B, C and D, through which the MASS sees the star.

    A ring with the outer diameter d, and e times that inside, keeps the share
    a(f) = [j(π d f) - e² j(π e d f)] / (1 - e²) of a ripple of frequency f, where j(x) = 2 J1(x)/x.

    Parameters
    ----------
    inner_m, outer_m : sequence of 4 floats
        The rings' diameters on the entrance pupil, in metres. A disc has an inner one of 0.

    Raises
    ------
    ValueError
        If there are not four rings, or if one has no width.
    """

    inner_m: tuple[float, ...]
    outer_m: tuple[float, ...]

    def __post_init__(self) -> None:
        # Tables are cached by their apertures, and a list or an array cannot be a cache's key.
        object.__setattr__(self, "inner_m", tuple(self.inner_m))
        object.__setattr__(self, "outer_m", tuple(self.outer_m))
        if len(self.inner_m) != 4 or len(self.outer_m) != 4:
            raise ValueError("give four inner and four outer diameters, for A, B, C and D")
        for name, inner, outer in zip(CHANNELS, self.inner_m, self.outer_m, strict=True):
            if not 0 <= inner < outer:
                raise ValueError(f"ring {name} has no width: make it larger outside than inside")

    @classmethod
    def from_segmentator(
        cls, inner_mm: Sequence[float], outer_mm: Sequence[float], magnification: float
    ) -> Self:
        """Return the segmentator's rings as they are projected onto the entrance pupil.

        Parameters
        ----------
        inner_mm, outer_mm : sequence of 4 floats
            The diameters of the rings A, B, C and D on the segmentator, in mm.
        magnification : float
            The size of the entrance pupil over that of its image on the segmentator.

        Returns
        -------
        Apertures
            The rings, whose diameters are those given times the magnification, in metres.
        """
        scale = magnification * 1e-3
        return cls(
            inner_m=tuple(d * scale for d in inner_mm), outer_m=tuple(d * scale for d in outer_mm)
        )

    @property
    def areas_m2(self) -> Array:
        """The four rings' areas, in m²."""
        areas: Array = np.pi / 4 * (np.square(self.outer_m) - np.square(self.inner_m))
        return areas


def aperture_filters(apertures: Apertures, frequencies: Array) -> Array:
    """Return each ring's a(f), as `Apertures` defines it, of shape (frequencies, 4).

    The spatial frequencies are in 1/m.
    """
    inner = np.array(apertures.inner_m)
    outer = np.array(apertures.outer_m)
    x = np.pi * frequencies[:, None]
    # Multiplied through by d², which needs no special case for a disc.
    ring = outer * j1(x * outer) - inner * j1(x * inner)
    filters: Array = 2 * ring / (x * (outer**2 - inner**2))
    return filters
