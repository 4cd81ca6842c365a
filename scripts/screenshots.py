"""Draws the pictures of the window in docs/, from an emulated night: `make screenshots`."""

import math
import os
import sys
import tempfile
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from device.emulator.unit import EmulatedUnit
from device.mass.table import emulator_table
from massgui.files.instrument.reading import DEFAULT_PRESET, default_instrument
from massgui.files.settings import Settings
from massgui.observing import commands
from massgui.observing.clock import EmulatedClock
from massgui.observing.demo import emulator_factory, simulated_sky, with_emulated_telescope
from massgui.observing.engine import Engine
from massgui.observing.request import ObservingRequest
from massgui.ui.desk import Desk
from massgui.ui.window import MainWindow

DOCS = Path(__file__).resolve().parents[1] / "docs" / "images"
DAY = datetime.fromisoformat("2026-01-15T08:00Z").timestamp()
MINUTES = 100
CLOUDY_MINUTES = range(66, 69)


def pause(milliseconds: int) -> None:
    """QTest.qWait would keep the interpreter from the other threads."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait_until(condition) -> None:
    while not condition():
        pause(50)


def draw(window: MainWindow, folder: Path) -> None:
    engine, view = window.desk.engine, window.observing.view
    sky = simulated_sky(engine.request.instrument)
    emulator = EmulatedUnit(emulator_table(), sky)
    factory = emulator_factory(emulator, math.inf)
    factory = with_emulated_telescope(factory, emulator, sky, engine.bus, camera=True, mount=True)

    def night_is_long_enough() -> bool:
        emulator.switches.cloud = int(emulator.clock_s / 60) in CLOUDY_MINUTES
        return len(view.results.rows) >= MINUTES

    def save(page, name: str) -> None:
        window.tabs.setCurrentWidget(page)
        pause(1000)
        window.grab().save(str(folder / f"{name}.png"))

    engine.send(commands.Connect(factory))
    engine.send(commands.Observe())
    wait_until(night_is_long_enough)
    window.banner.dismiss()
    save(window.observing, "observing")
    save(window.stars, "stars")
    save(window.instrument, "instrument")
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
            window = MainWindow(Desk(engine, Settings(), DEFAULT_PRESET, keeps_settings=False))
            window.showNormal()
            window.resize(1366, 768)
            draw(window, folder)
            window.close()
    application.quit()


if __name__ == "__main__":
    main()
