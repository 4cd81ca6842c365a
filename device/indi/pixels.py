"""From the bytes of INDI's video stream to grey pixels that are in proportion to the light."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation

# The type of a sample and the number of colours, by the bytes that a pixel takes.
PIXEL_LAYOUTS = {1: ("u1", 1), 2: ("<u2", 1), 3: ("u1", 3), 6: ("<u2", 3)}

# INDI squeezes deeper pixels into 8 bits with the gamma of sRGB, which would bias the centroids.
_CODES = np.arange(256) / 255
_LINEAR = np.where(_CODES <= 0.03928, _CODES / 12.92, ((_CODES + 0.055) / 1.055) ** 2.4)
_LINEAR_16 = np.round(65535 * _LINEAR).astype(np.uint16)


def decode(
    frames: list[bytes], width: int, height: int, has_gamma: bool
) -> tuple[NDArray[Any], int]:
    """Return the pixels, as (frames, y, x), and their full scale. Only 8 bits can have a gamma."""
    sample, colours = PIXEL_LAYOUTS[len(frames[0]) // (width * height)]
    pixels = np.frombuffer(b"".join(frames), sample).reshape(-1, height, width, colours)
    if has_gamma and sample == "u1":
        pixels = _LINEAR_16[pixels]
    full_scale = int(np.iinfo(pixels.dtype).max)
    if colours == 1:
        return pixels[..., 0], full_scale
    grey = pixels.mean(axis=-1, dtype=np.float32)
    grey[(pixels == full_scale).any(axis=-1)] = full_scale
    return grey, full_scale


def balance_bayer(pixels: NDArray[Any], full_scale: int) -> NDArray[Any]:
    """Scale the four colours of a Bayer mosaic so that they take the same light from the star.

    A spot that is two pixels wide or more puts a quarter of its light on each of the four,
    wherever it lies. So their sums give their gains, and no pixel has to be blurred.
    """
    mean = pixels.mean(axis=0)[: pixels.shape[1] // 2 * 2, : pixels.shape[2] // 2 * 2]
    corners = [(0, 0), (0, 1), (1, 0), (1, 1)]
    planes = np.array([mean[y::2, x::2] for y, x in corners])
    skies = np.median(planes, axis=(1, 2))
    light = planes - skies[:, None, None]
    cells = light.sum(axis=0)
    sums = light[:, binary_dilation(cells > cells.max() / 10, iterations=2)].sum(axis=1)
    has_star = cells.max() > 20 * np.median(abs(cells)) and sums.min() > 0
    gains = sums / sums.max() if has_star else np.ones(4)
    balanced = pixels.astype(np.float32)
    for (y, x), sky, gain in zip(corners, skies, gains, strict=True):
        balanced[:, y::2, x::2] = (balanced[:, y::2, x::2] - sky) / gain + skies.mean()
    balanced[pixels >= full_scale] = full_scale
    return balanced
