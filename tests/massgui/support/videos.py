"""Simulated DIMM videos, written as capture programs write them."""

import struct

import numpy as np

from restoration.dimm.optics import Dimm
from restoration.simulation.frames import draw_frames

DIMM = Dimm()
SEEING_ARCSEC = 1.0


def closed_form_px2(seeing_arcsec, dimm=DIMM):
    """The variances along and across the baseline, by the usual coefficients for Zernike tilt."""
    r0_m, b = 0.98 * 500e-9 / np.radians(seeing_arcsec / 3600), dimm.baseline_m / dimm.hole_m
    k = 0.364 * (
        1 - np.array([0.532, 0.798]) * b ** (-1 / 3) + np.array([-0.024, 0.018]) * b ** (-7 / 3)
    )
    return k * 500e-9**2 * dimm.hole_m ** (-1 / 3) * r0_m ** (-5 / 3) / dimm.pixel_rad**2


def video(count=1500, angle_deg=0.0, electrons=6000, size=(64, 56)):
    rng, angle = np.random.default_rng(0), np.radians(angle_deg)
    apart = [26, 0] + rng.normal(size=(count, 2)) * np.sqrt(closed_form_px2(SEEING_ARCSEC))
    apart = apart @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    middle = np.array(size) / 2 + rng.normal(size=(count, 1, 2))
    return draw_frames(DIMM, middle + apart[:, None] * [[-0.5], [0.5]], size, electrons, 5, rng)


def ser(frames, dtype="<u2", flag=0, interval_s=0.0):
    count, height, width = frames.shape
    depth = 8 * np.dtype(dtype).itemsize
    header = struct.pack("<14s7i136x", b"LUCAM-RECORDER", 0, 0, flag, width, height, depth, count)
    ticks = 638_000_000 * 10**9 + np.arange(count * bool(interval_s)) * round(1e7 * interval_s)
    return header + frames.astype(dtype).tobytes() + ticks.astype("<i8").tobytes()


def fits(frames):
    cards = {"SIMPLE": "T", "BITPIX": 16, "NAXIS": 3, "BZERO": 32768}
    cards |= {f"NAXIS{n}": size for n, size in enumerate(frames.shape[::-1], 1)}
    header = "".join(f"{key:8}= {value:>20}".ljust(80) for key, value in cards.items()) + "END"
    return header.ljust(2880).encode() + (frames.astype(int) - 32768).astype(">i2").tobytes()
