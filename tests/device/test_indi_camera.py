"""The habits of cameras, on a scripted driver."""

import threading
import zlib

import numpy as np
import pytest

from device.errors import TelescopeError
from device.indi import camera as camera_module
from device.indi.pixels import balance_bayer, decode
from device.indi.server import open_telescope
from device.telescope import SensorWindow
from tests.device.indi_server import until
from tests.device.scripted_driver import DEVICE, ScriptedDriver

STREAM = "CCD_VIDEO_STREAM"
WINDOW = SensorWindow(x=60, y=50, width=40, height=24)
SCENE = np.random.default_rng(1).integers(0, 256, (120, 160), np.uint8)


class Rig:
    def __init__(self, program="indi_qhy_ccd", **vectors):
        whole = {"X": 0, "Y": 0, "WIDTH": 160, "HEIGHT": 120}
        self.driver = ScriptedDriver(
            program,
            CCD_INFO={"CCD_MAX_X": 160, "CCD_MAX_Y": 120, "CCD_BITSPERPIXEL": 16},
            CCD_BINNING={"HOR_BIN": 1, "VER_BIN": 1},
            CCD_VIDEO_STREAM={"STREAM_ON": "Off", "STREAM_OFF": "On"},
            CCD_FRAME=dict(whole),
            CCD_STREAM_FRAME=dict(whole),
            **vectors,
        )
        self.telescope = open_telescope(self.driver.address, DEVICE, "", (0, 0))
        self.camera = self.telescope.camera

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.telescope.close()
        self.driver.close()

    def frames(self, window, scene=SCENE, compress=False):
        """Stream the scene, as the driver's two windows cut it, until frames come out."""

        def attempt():
            if self.driver.vectors[STREAM]["STREAM_ON"] == "On":
                image = scene
                for name in ("CCD_FRAME", "CCD_STREAM_FRAME"):
                    x, y, width, height = map(int, self.driver.vectors[name].values())
                    image = image[y : y + height, x : x + width]
                if compress:
                    self.driver.send_frame(zlib.compress(image.tobytes()), ".stream.z")
                else:
                    self.driver.send_frame(image.tobytes())
            frames = self.camera.take(window, 1e-3)
            return frames if frames and window in (None, frames.window) else None

        return until(attempt)


def cut(scene, window):
    return scene[window.y : window.y + window.height, window.x : window.x + window.width]


def test_a_slow_start_is_waited_for_and_a_qhys_8_bits_are_linear(monkeypatch):
    monkeypatch.setattr(camera_module, "SILENT_S", 0.1)
    with Rig() as rig:
        rig.driver.habits[STREAM] = lambda **switches: None  # it does not answer yet
        rig.camera.take(WINDOW, 1e-3)
        until(lambda: rig.driver.ordered(STREAM))
        threading.Event().wait(0.5)
        assert rig.camera.take(WINDOW, 1e-3) is None
        monkeypatch.setattr(camera_module, "SILENT_S", 60)
        rig.driver.set(STREAM, "Busy", STREAM_ON="On")
        frames = rig.frames(WINDOW)
        assert rig.driver.ordered(STREAM) == [{"STREAM_ON": "On"}]
        assert frames.full_scale == 255
        assert (frames.pixels[-1] == cut(SCENE, WINDOW)).all()


def test_the_window_is_set_in_the_hardware_and_put_back_at_the_end():
    with Rig() as rig:
        rig.frames(WINDOW)
        near, far = WINDOW._replace(x=70), WINDOW._replace(x=110)
        assert (rig.frames(near).pixels[-1] == cut(SCENE, near)).all()
        assert rig.driver.ordered("CCD_FRAME") == [{"X": 40, "Y": 32, "WIDTH": 80, "HEIGHT": 64}]
        assert (rig.frames(far).pixels[-1] == cut(SCENE, far)).all()
    assert rig.driver.vectors["CCD_FRAME"] == {"X": 0, "Y": 0, "WIDTH": 160, "HEIGHT": 120}
    assert rig.driver.vectors[STREAM]["STREAM_OFF"] == "On"


def test_a_camera_without_a_hardware_window_is_cropped_by_its_driver():
    with Rig() as rig:
        rig.driver.habits["CCD_FRAME"] = lambda **frame: rig.driver.set("CCD_FRAME", "Alert")
        assert (rig.frames(WINDOW).pixels[-1] == cut(SCENE, WINDOW)).all()
        assert rig.driver.vectors["CCD_STREAM_FRAME"]["WIDTH"] == 80


def test_the_full_depth_is_asked_for_and_read():
    depth = {"FULL_DEPTH_8BIT": "On", "FULL_DEPTH_16BIT": "Off"}
    scene = SCENE.astype("<u2") * 200
    with Rig("indi_asi_ccd", STREAM_FULL_DEPTH=depth) as rig:
        frames = rig.frames(WINDOW, scene, compress=True)
        assert rig.driver.vectors["STREAM_FULL_DEPTH"]["FULL_DEPTH_16BIT"] == "On"
        assert frames.full_scale == 65535
        assert (frames.pixels[-1] == cut(scene, WINDOW)).all()


def test_another_clients_binning_is_undone_or_named():
    with Rig() as rig:
        rig.frames(WINDOW)
        rig.driver.set("CCD_BINNING", HOR_BIN=2, VER_BIN=2)
        until(lambda: "[WARNING] Binning was on, and is now off." in rig.camera.take_messages())
        rig.frames(WINDOW)
        rig.driver.habits["CCD_BINNING"] = lambda **bins: rig.driver.set("CCD_BINNING", "Alert")
        rig.driver.set("CCD_BINNING", HOR_BIN=2, VER_BIN=2)
        with pytest.raises(TelescopeError, match="set its binning to 1x1"):
            until(lambda: rig.camera.take(WINDOW, 1e-3) and False)


def spot(x, y, shape=(120, 160)):
    rows, columns = np.indices(shape)
    return np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / (2 * 1.2**2))


def test_a_bayer_mosaic_comes_out_as_a_grey_camera_would_see_it():
    grey = 200 * spot(75.3, 60.6) + 180 * spot(90.8, 61.1)
    mosaic = np.round(10 + grey * np.tile([[0.5, 1], [1, 0.7]], (60, 80))).astype(np.uint8)
    with Rig(CCD_CFA={"CFA_TYPE": "RGGB"}) as rig:
        assert rig.frames(WINDOW, mosaic).pixels[-1] == pytest.approx(cut(10 + grey, WINDOW), abs=2)


def test_a_bayer_mosaic_without_a_star_is_not_amplified():
    noise = np.random.default_rng(2).normal(100, 5, (20, 32, 32)).astype(np.uint8)
    assert balance_bayer(noise, 255) == pytest.approx(noise, abs=1)


def test_three_colours_are_averaged():
    pixels, _ = decode([bytes([10, 20, 60, 0, 255, 0])], width=2, height=1, has_gamma=False)
    assert pixels.tolist() == [[[30, 255]]]  # one saturated colour saturates the pixel


def test_indis_gamma_is_undone():
    """The codes follow the formula of INDI's gammalut16.cpp."""
    light = np.array([100, 3000, 20000, 65535]) / 65535
    curve = np.where(light <= 0.00304, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    codes = np.round(255 * curve).astype(np.uint8).tobytes()
    pixels, full_scale = decode([codes], width=4, height=1, has_gamma=True)
    assert pixels[0, 0] / full_scale == pytest.approx(light, rel=0.02)
