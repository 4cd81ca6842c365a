"""What the DIMM's camera showed during one base time."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from device.telescope import Window
from restoration.channels import Array


@dataclass(frozen=True, eq=False)
class Glimpse:
    """Places are x and y on the sensor, in pixels."""

    time_s: float
    image: NDArray[Any]  # the last frame
    window: Window
    sensor: tuple[int, int]
    spots: Array | None  # shape (2, 2)
    target: Array  # the middle of the MASS's field
    motion: Array
    strehl: float

    @property
    def offset_px(self) -> Array | None:
        """Of the star from the target."""
        return None if self.spots is None else self.spots.mean(axis=0) - self.target
