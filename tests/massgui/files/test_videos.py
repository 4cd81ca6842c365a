"""FITS videos in every layout give the frames that were written, and large ones are refused."""

import gzip
import struct
import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import pytest
from astropy.io import fits

from massgui.errors import InputError
from massgui.files.video.opening import open_video, video_files
from tests.massgui.support.videos import ser, video

FRAMES = np.random.default_rng(0).integers(0, 65536, (12, 14, 16)).astype(np.uint16)
START = "2026-01-15T03:00:00"
START_S = datetime(2026, 1, 15, 3, tzinfo=UTC).timestamp()


def dated(text=START):
    return fits.Header({"DATE-OBS": text})


def write(path, *units):
    fits.HDUList([fits.PrimaryHDU(header=dated()), *units]).writeto(path)
    return path


def read(*paths):
    with open_video(video_files(paths)) as opened:
        parts = [opened.read(0, 7), opened.read(7, opened.frames)]
        return opened, np.concatenate(parts)


LAYOUTS = {
    "cube": lambda: [fits.ImageHDU(FRAMES)],
    "four axes": lambda: [fits.ImageHDU(FRAMES[None])],
    "after a preview": lambda: [fits.ImageHDU(FRAMES[0]), fits.ImageHDU(FRAMES)],
    "after a table": lambda: [fits.BinTableHDU(np.zeros(3, [("x", "f4")])), fits.ImageHDU(FRAMES)],
    "compressed": lambda: [fits.CompImageHDU(FRAMES)],
    "deep tiles": lambda: [fits.CompImageHDU(FRAMES, tile_shape=(5, 14, 16))],
    "extensions": lambda: [fits.ImageHDU(frame) for frame in FRAMES],
    "extensions with three axes": lambda: [fits.ImageHDU(frame[None]) for frame in FRAMES],
    "compressed extensions": lambda: [fits.CompImageHDU(frame) for frame in FRAMES],
}


@pytest.mark.parametrize("suffix", [".fits", ".fits.gz"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_its_frames_and_the_primary_headers_date(tmp_path, layout, suffix):
    opened, frames = read(write(tmp_path / f"video{suffix}", *LAYOUTS[layout]()))
    assert np.array_equal(frames, FRAMES)
    assert (opened.start_s, opened.times_s) == (START_S, None)
    assert (opened.full_scale, opened.warnings) == (65535, ())


def test_a_file_for_each_frame_is_taken_in_the_order_of_the_numbers(tmp_path):
    for number, frame in enumerate(FRAMES):
        header = fits.Header({"DATE-OBS": "2026-01-15", "TIME-OBS": "03:00:00"})
        fits.writeto(tmp_path / f"frame{number}.FIT", frame, header)
    (tmp_path / "notes.txt").write_text("clear")
    (tmp_path / "._frame1.FIT").write_text("what macOS leaves")
    for paths in ([tmp_path], sorted(tmp_path.glob("frame*"))):
        opened, frames = read(*paths)
        assert np.array_equal(frames, FRAMES)
        assert (opened.start_s, opened.times_s) == (START_S, None)


def test_frames_with_times_of_their_own_follow_those(tmp_path):
    for number, frame in enumerate(FRAMES):
        fits.writeto(tmp_path / f"{99 - number}.fits", frame, dated(f"{START}.{number:02}"))
    opened, frames = read(tmp_path)
    assert np.array_equal(frames, FRAMES)
    assert opened.times_s == pytest.approx(0.01 * np.arange(12), abs=1e-5)


def test_a_pixel_without_a_value_is_dark_and_a_date_alone_is_no_start(tmp_path):
    cube = FRAMES.astype(np.float32)
    cube[0, 0, 0] = np.nan
    fits.writeto(tmp_path / "video.fits", cube, dated("2026-01-15"))
    opened, frames = read(tmp_path / "video.fits")
    assert np.array_equal(frames, np.nan_to_num(cube))
    assert np.isnan(opened.start_s)


@pytest.mark.parametrize(
    ("units", "cut", "count", "words"),
    [
        (LAYOUTS["cube"], 384 + 500, 10, "cut off: 10 of 12 frames"),
        (LAYOUTS["extensions"], 2500, 11, "left out: 1"),
        (lambda: [fits.ImageHDU(FRAMES[0, :5]), *LAYOUTS["extensions"]()], 1, 12, "left out: 1"),
        (lambda: LAYOUTS["cube"]() + LAYOUTS["cube"](), 1, 12, "first of its 2 cubes"),
    ],
)
def test_what_is_left_out_gets_a_warning(tmp_path, units, cut, count, words):
    path = write(tmp_path / "video.fits", *units())
    path.write_bytes(path.read_bytes()[:-cut])
    opened, frames = read(path)
    assert np.array_equal(frames, FRAMES[:count])
    assert [words in warning for warning in opened.warnings] == [True]


def test_what_is_no_video_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="no FITS files"):
        read(tmp_path)
    with pytest.raises(InputError, match=r"one\.fits: it holds no cube.*name their folder"):
        read(write(tmp_path / "one.fits", fits.ImageHDU(FRAMES[0])))
    packed = write(tmp_path / "packed.fits", fits.CompImageHDU(FRAMES))
    with pytest.raises(InputError, match=r"packed\.fits: it is not a single frame"):
        read(tmp_path)
    packed.write_bytes(packed.read_bytes()[:-4000])
    with pytest.raises(InputError, match=r"packed\.fits: it is damaged or cut off"):
        read(packed)
    packed.write_bytes(gzip.compress(ser(FRAMES))[:-100])
    with pytest.raises(InputError, match="gzip file is damaged or cut off"):
        read(packed)


def test_frames_too_large_for_the_memory_are_refused_before_they_are_read(run, tmp_path):
    header = struct.pack("<14s7i136x", b"LUCAM-RECORDER", 0, 0, 0, 8192, 8192, 16, 2)
    (tmp_path / "large.ser").write_bytes(header)
    assert run("dimm", tmp_path / "large.ser").refused("large.ser", "8192 x 8192", "4096 x 4096")


def test_a_dimm_in_cm_is_refused_before_the_video_is_opened(run, tmp_path):
    (tmp_path / "unit.toml").write_text("[dimm]\nhole_mm=7\nbaseline_mm=17.1\n")
    ran = run("dimm", tmp_path / "absent.ser", "--instrument", tmp_path / "unit.toml")
    assert ran.refused("unit.toml", "7 mm", "may be in cm")


def test_a_folder_of_frames_gives_the_seeing_of_the_same_frames_in_ser(run, tmp_path):
    frames = video(150)
    (tmp_path / "video.ser").write_bytes(ser(frames, interval_s=0.01))
    for number, frame in enumerate(frames):
        fits.writeto(tmp_path / f"{number}.fits", frame, dated(f"{START[:-2]}{number / 100:05.2f}"))
    ran, expected = run("dimm", tmp_path), run("dimm", tmp_path / "video.ser")
    assert (ran.err, ran.rows[0]["time_utc"]) == ("", f"{START}Z")
    assert ran.column("seeing_arcsec") == pytest.approx(expected.column("seeing_arcsec"), rel=1e-4)


def test_astropy_is_imported_only_for_fits():
    code = "import sys, massgui.cli.commands.dimm; sys.exit('astropy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
