"""FITS videos: a cube, an extension for each frame, or a file for each frame.

Importing astropy takes longer than most commands run, so this module is imported only for a file
that has proved to be FITS.
"""

import math
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from statistics import mode
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from massgui.errors import InputError
from massgui.files.video.frames import (
    Video,
    are_frame_times,
    check_frame_count,
    check_frame_size,
    cut_off_warnings,
)
from restoration.dimm.search import Pixels

MAX_IMAGES = 50_000  # extensions or files; astropy takes about a millisecond for each
_LARGEST_TILE = 200_000_000  # pixels of a compressed tile, which is unpacked as a whole
_LARGEST_STORED = {8: 2**8 - 1, 16: 2**15 - 1, 32: 2**31 - 1, 64: 2**63 - 1}  # by BITPIX


@dataclass(frozen=True, eq=False, kw_only=True)
class _Image:
    """One frame or a cube of them. `read(first, end)` returns frames, as `Video.read` does."""

    read: Callable[[int, int], Pixels]
    size: tuple[int, int]  # width and height
    frames: int  # the whole ones that are in the file
    promised: int  # by its header
    full_scale: float
    start_s: float


@contextmanager
def fits_video(file: BinaryIO) -> Iterator[Video]:
    """Open the file's first cube or, if it has none, its images as frames. Raises ValueError."""
    with _open_images(file) as images:
        cubes = [image for image in images if image.promised > 1]
        if cubes:
            yield _from_cubes(cubes)
        elif len(images) > 1:
            yield _from_frames(images)
        else:
            raise ValueError("it holds no cube; with a file for each frame, name their folder")


def video_of_files(
    paths: Sequence[Path], open_file: Callable[[Path], AbstractContextManager[BinaryIO]]
) -> Video:
    """Return the video of files with one frame each. A file is open only while it is read."""

    @contextmanager
    def open_frame(path: Path) -> Iterator[_Image]:
        with open_file(path) as file, _open_images(file) as images:
            if not images or images[0].promised > 1:
                raise ValueError("it is not a single frame; name one video, or only its frames")
            yield images[0]

    def read(path: Path, first: int, end: int) -> Pixels:
        with open_frame(path) as image:
            return image.read(first, end)

    if len(paths) > MAX_IMAGES:
        raise InputError(f"{paths[0].parent}: over {MAX_IMAGES} files; split them among folders")
    frames = []
    for path in paths:
        with open_frame(path) as image:
            frames.append(replace(image, read=partial(read, path)))
    return _from_frames(frames)


def _from_cubes(cubes: list[_Image]) -> Video:
    cube = cubes[0]
    check_frame_size(*cube.size)
    check_frame_count(cube.frames)
    problems = cut_off_warnings(cube.frames, cube.promised)
    if len(cubes) > 1:
        problems += (f"only the first of its {len(cubes)} cubes is read",)
    return Video(
        read=cube.read,
        width=cube.size[0],
        height=cube.size[1],
        frames=cube.frames,
        full_scale=cube.full_scale,
        start_s=cube.start_s,
        warnings=problems,
    )


def _from_frames(images: list[_Image]) -> Video:
    """Join single frames, in the order of their times if those tell them apart."""
    width, height = mode(image.size for image in images)
    check_frame_size(width, height)
    frames = [image for image in images if image.size == (width, height) and image.frames]
    check_frame_count(len(frames))
    problems: tuple[str, ...] = ()
    if left_out := len(images) - len(frames):
        problems = (
            f"images that are cut off, or not {width} x {height}, are left out: {left_out}",
        )
    times_s = np.sort([frame.start_s for frame in frames])
    timed = are_frame_times(times_s)
    if timed:
        frames.sort(key=lambda frame: frame.start_s)
    return Video(
        read=lambda first, end: np.concatenate([frame.read(0, 1) for frame in frames[first:end]]),
        width=width,
        height=height,
        frames=len(frames),
        full_scale=min(frame.full_scale for frame in frames),
        times_s=times_s - times_s[0] if timed else None,
        start_s=frames[0].start_s,
        warnings=problems,
    )


@contextmanager
def _reading() -> Iterator[None]:
    """Turn whatever astropy raises on a damaged file into ValueError, and silence its warnings.

    They are about the standard's rules for headers, which capture programs often break, and about
    files that are cut off, for which there is a warning of our own.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        reason = str(error).strip().partition("\n")[0][:100]
        raise ValueError(f"it is damaged or cut off ({reason}); copy or save it again") from error


@contextmanager
def _open_images(file: BinaryIO) -> Iterator[list[_Image]]:
    file_size = file.seek(0, os.SEEK_END)
    file.seek(0)
    with _reading():
        units = fits.open(file, memmap=False)
    with units:
        with _reading():
            first_units = list(islice(units, MAX_IMAGES + 2))  # they are read one by one
            images = [
                _image(unit, units[0].header, file_size)
                for unit in first_units
                if unit.is_image and len(unit.shape) >= 2 and math.prod(unit.shape[:-3]) == 1
            ]
        if len(first_units) > MAX_IMAGES + 1:
            raise ValueError(f"it has over {MAX_IMAGES} extensions; split it, or save a cube")
        yield images


def _image(unit: Any, primary_header: Any, file_size: int) -> _Image:
    header = unit.header
    promised, height, width = (1, *unit.shape)[-3:]
    read: Callable[[int, int], Pixels] = partial(_read_frames, unit)
    if isinstance(unit, fits.CompImageHDU):
        frames = promised
        read = _by_tiles(read, [int(side) for side in unit.tile_shape])
    else:
        frame_bytes = max(width * height * abs(header["BITPIX"]) // 8, 1)
        frames = min(promised, (file_size - unit.fileinfo()["datLoc"]) // frame_bytes)
    start_s = _start_s(header)
    return _Image(
        read=read,
        size=(width, height),
        frames=frames,
        promised=promised,
        full_scale=_full_scale(header),
        start_s=_start_s(primary_header) if math.isnan(start_s) else start_s,
    )


def _read_frames(unit: Any, first: int, end: int) -> Pixels:
    axes = len(unit.shape)
    # Any axes beyond the third have the length 1.
    wanted = (*[0] * (axes - 3), slice(first, end)) if axes > 2 else slice(None)
    with _reading():
        frames: Pixels = unit.section[wanted].reshape(-1, *unit.shape[-2:])
    if frames.dtype.kind == "f":  # NaN is how FITS marks a pixel without a value
        return np.nan_to_num(frames).clip(-1e12, 1e12)
    return frames


def _by_tiles(
    read: Callable[[int, int], Pixels], tile_shape: list[int]
) -> Callable[[int, int], Pixels]:
    """Return a reader that unpacks each tile only once, also if it spans many frames."""
    depth = (1, *tile_shape)[-3]
    if depth == 1:
        return read

    @lru_cache(maxsize=1)
    def read_slab(start: int) -> Pixels:
        return read(start, start + depth)

    def read_from_slabs(first: int, end: int) -> Pixels:
        if math.prod(tile_shape) > _LARGEST_TILE:
            raise ValueError("its compressed tiles are too large; unpack it with funpack")
        starts = range(first - first % depth, end, depth)
        return np.concatenate(
            [read_slab(start)[max(first - start, 0) : end - start] for start in starts]
        )

    return read_from_slabs


def _full_scale(header: Any) -> float:
    scale = float(header.get("BSCALE", 1))
    zero = float(header.get("BZERO", 0))
    if not scale > 0:
        raise ValueError("its BSCALE is not positive")
    if header["BITPIX"] < 0:  # floating point
        return math.inf
    return _LARGEST_STORED[header["BITPIX"]] * scale + zero


def _start_s(header: Any) -> float:
    """Return DATE-OBS in seconds since 1970, or NaN. A date without a time of day is no start."""
    try:
        text = str(header.get("DATE-OBS", "")).strip()
        if ":" not in text:
            text += f"T{header.get('TIME-OBS', '')}"
        start = datetime.fromisoformat(text)
    except (ValueError, fits.VerifyError):
        return math.nan
    if not 1970 < start.year < 2200:
        return math.nan
    return start.replace(tzinfo=start.tzinfo or UTC).timestamp()
