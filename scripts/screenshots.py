"""Draws the pictures of the window in docs/, from an emulated night: `make screenshots`."""

import os
import sys
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QPoint, QRect, QTimer
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QWidget

from device.emulator.unit import EmulatedUnit
from device.mass.table import emulator_table
from massgui.files.instrument.reading import DEFAULT_PRESET, default_instrument
from massgui.files.settings import Settings
from massgui.observing import commands
from massgui.observing.clock import EmulatedClock
from massgui.observing.conditions import Trouble
from massgui.observing.demo import emulator_factory, simulated_sky, with_emulated_telescope
from massgui.observing.engine import Engine
from massgui.observing.status import ObservingRequest
from massgui.ui.context import AppContext
from massgui.ui.window import MainWindow

DOCS = Path(__file__).resolve().parents[1] / "docs" / "images"
DAY = datetime.fromisoformat("2026-01-15T08:00Z").timestamp()
MINUTES = 30
SPEED = 100  # emulated seconds per second, if the computer keeps up
WIDTH_PX, HEIGHT_PX = 1366, 768
PALETTE_SIZE = 256


def pause(milliseconds: int) -> None:
    """QTest.qWait would keep the interpreter from the other threads."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait_until(condition) -> None:
    while not condition():
        pause(50)


def with_palette(picture: QImage) -> QImage:
    """Return the picture in few colours, which takes a third of the room in the wheel."""
    picture = picture.convertToFormat(QImage.Format.Format_RGB32)
    colours, counts = np.unique(np.frombuffer(picture.constBits(), np.uint32), return_counts=True)
    channels = colours.view(np.uint8).reshape(-1, 4).astype(float)
    distances, palette = np.full(len(colours), 1e3), []
    for _ in range(PALETTE_SIZE):  # take the colour that is missed the most
        chosen = np.argmax(distances * np.sqrt(counts))
        palette.append(int(colours[chosen]))
        distances = np.minimum(distances, np.linalg.norm(channels - channels[chosen], axis=1))
    return picture.convertToFormat(QImage.Format.Format_Indexed8, palette)


def draw(window: MainWindow, folder: Path) -> None:
    engine, view = window.context.engine, window.observing.view
    sky = simulated_sky(engine.request.instrument)
    emulator = EmulatedUnit(emulator_table(), sky)
    factory = emulator_factory(emulator, SPEED)
    factory = with_emulated_telescope(factory, emulator, sky, engine.bus, camera=True, mount=True)
    switches = window.demo_panel.boxes

    def save(page: QWidget, name: str, height_px: int = HEIGHT_PX) -> None:
        window.tabs.setCurrentWidget(page)
        pause(1000)
        picture = window.grab(QRect(0, 0, WIDTH_PX, height_px)).toImage()
        with_palette(picture).save(str(folder / f"{name}.png"), quality=0)  # 0 packs the hardest

    window.engine_actions.factory_chosen.emit(factory)
    engine.send(commands.Connect(factory))
    engine.send(commands.Observe())
    window.tabs.setCurrentWidget(window.log)  # which costs the least to keep up to date
    wait_until(lambda: len(view.results.rows) >= MINUTES)
    window.banner.dismiss()
    save(window.observing, "observing")
    save(window.stars, "stars")
    save(window.instrument, "instrument")

    window.demo_action.trigger()
    switches["crosstalk"].setChecked(True)
    wait_until(lambda: all("crosstalk" in row.flags for row in view.results.rows[-2:]))
    save(window.observing, "flag")
    switches["crosstalk"].setChecked(False)
    wait_until(lambda: not view.results.rows[-1].flags)
    switches["cable_pulled"].setChecked(True)
    wait_until(lambda: engine.status.condition(Trouble.VOLTAGE_UNKNOWN))
    save(window.observing, "condition", height_px=window.tabs.mapTo(window, QPoint()).y())
    switches["cable_pulled"].setChecked(False)
    wait_until(lambda: not engine.status.conditions)
    window.demo_action.trigger()

    engine.send(commands.Stop())
    save(window.night, "night")
    window.review.open([engine.status.record])
    wait_until(lambda: window.review.view.results.rows)
    window.review.name.setText(f"  {engine.status.record}")  # without the scratch folder
    save(window.review, "review")


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else DOCS
    folder.mkdir(exist_ok=True)
    application = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)  # so that the status bar shows a short path
        request = ObservingRequest(default_instrument(), Path("massgui-data"))
        with Engine(request, EmulatedClock(DAY, 1)) as engine:
            window = MainWindow(
                AppContext(engine, Settings(), DEFAULT_PRESET, keeps_settings=False)
            )
            window.showNormal()
            window.resize(WIDTH_PX, HEIGHT_PX)
            draw(window, folder)
            window.close()
    application.quit()


if __name__ == "__main__":
    main()
