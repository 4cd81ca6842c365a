"""Where in a frame the two spots are, to the nearest pixel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from restoration.channels import Array
from restoration.dimm.optics import Dimm

Pixels = NDArray[Any]  # a frame (y, x), or frames (number, y, x), in any type of number

_LEAST_CONTRAST = 8.0  # in the smoothed frame's own noise
_LEAST_RATIO = 0.15  # of the fainter spot to the brighter one
_RMS_PER_MEDIAN_DEVIATION = 1.5  # of Gaussian noise
_ROUNDING_NOISE = 0.2  # the least noise of a frame of whole numbers


def find_pair(frame: Pixels, dimm: Dimm) -> Array | None:
    """Return the x and y of the two brightest spots, shape (2, 2). None unless both stand out."""
    image = frame.astype(np.float32)
    # A hot pixel has no bright neighbour, and so it goes.
    smooth = _smoothed(np.minimum(image, np.maximum.reduce(neighbours(image))), dimm)
    sample = smooth[::3, ::3]
    level = np.median(sample)
    noise = _RMS_PER_MEDIAN_DEVIATION * float(np.median(np.abs(sample - level)))
    if frame.dtype.kind != "f":
        noise = max(noise, _ROUNDING_NOISE)
    reach = round(max(2 * dimm.spot_px, 4))  # how far around a spot is blanked out, in pixels
    spots, heights = [], []
    for _ in range(2):
        y, x = divmod(int(smooth.argmax()), smooth.shape[1])
        spots.append((x, y))
        heights.append(smooth[y, x] - level)
        smooth[max(y - reach, 0) : y + reach + 1, max(x - reach, 0) : x + reach + 1] = level
    # The flank of one wide spot would be at the rim of what was blanked out.
    apart = np.abs(np.diff(spots, axis=0)).max() > reach + 1
    if not (apart and heights[1] > max(_LEAST_CONTRAST * noise, _LEAST_RATIO * heights[0])):
        return None
    return np.array(spots, dtype=float)


def follow_pair(frames: Pixels, separation: Array, dimm: Dimm) -> Array:
    """Return where two spots are brightest together in each frame, of shape (frames, 2, 2).

    `separation` is the x and y from the first spot to the second, in pixels.
    """
    smooth = _smoothed(frames, dimm)
    step = np.round(separation).astype(int)
    starts = np.array([-step, step]).clip(min=0)
    (x1, y1), (x2, y2) = starts
    height, width = frames.shape[1:] - np.abs(step[::-1])
    both = np.minimum(
        smooth[:, y1 : y1 + height, x1 : x1 + width], smooth[:, y2 : y2 + height, x2 : x2 + width]
    )
    y, x = np.divmod(both.reshape(len(frames), -1).argmax(axis=1), width)
    places: Array = (np.stack([x, y], axis=1)[:, None] + starts).astype(float)
    return places


def neighbours(images: Pixels) -> list[Pixels]:
    """Return the pixels above, below, left and right of each."""
    wide = np.pad(images, [(0, 0)] * (images.ndim - 2) + [(1, 1), (1, 1)], mode="reflect")
    return [wide[..., :-2, 1:-1], wide[..., 2:, 1:-1], wide[..., 1:-1, :-2], wide[..., 1:-1, 2:]]


def _smoothed(images: Pixels, dimm: Dimm) -> Pixels:
    """Return the images averaged over a square of about the size of a spot."""
    from scipy.ndimage import uniform_filter  # slow to import, and reducing never needs it

    size = max(2 * int(dimm.spot_px / 2) + 1, 3)
    smooth: Pixels = uniform_filter(images, size, axes=(-2, -1))
    return smooth
