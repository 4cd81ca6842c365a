import time
from functools import partial

import numpy as np
from PySide6.QtCore import QTimer

from massgui.files.instrument.grid_text import GRIDS_KM
from massgui.files.instrument.reading import default_instrument
from tests.benchmarks.conftest import seconds


def pauses_while(work):
    """The seconds that it takes, and the longest in which the window did not answer."""
    beats, timer = [time.perf_counter()], QTimer(interval=5)
    timer.timeout.connect(lambda: beats.append(time.perf_counter()))
    timer.start()
    time_s = seconds(work)
    timer.stop()
    return time_s, np.diff([*beats, time.perf_counter()]).max()


def test_opening_a_night(sit_down, ten_hours, yardstick):
    observer = sit_down()
    review = observer.turn_to(observer.window.review)
    observer.qtbot.wait(1000)

    def open_it():
        review.open([ten_hours])
        observer.wait(lambda: len(review.view.results.rows) == 600)
        review.repaint()

    time_s, pause_s = pauses_while(open_it)
    print(f"on screen in {time_s / yardstick:.1f} yardsticks; longest pause {pause_s:.2f} s")
    assert time_s / yardstick <= 5
    assert pause_s / yardstick <= 0.4


def test_the_demo(sit_down, yardstick):
    observer = sit_down(default_instrument(), speed=20, dimm=True)
    first_s = seconds(lambda: observer.observe(rows=1))
    status, start_s = observer.rig.engine.status, time.perf_counter()
    observer.wait(lambda: len(observer.view.results.rows) >= 9)
    later = observer.rig.engine.status
    speed = (later.time_s - status.time_s) / (time.perf_counter() - start_s)
    print(f"first profile after {first_s:.1f} s; then {speed:.1f} times real time")
    assert first_s / yardstick < 10 / 0.7
    assert speed > 19 * min(0.7 / yardstick, 1)
    assert later.lost_blocks == 0


def test_redrawing_the_instrument_page(sit_down, yardstick):
    observer = sit_down()
    page = observer.turn_to(observer.window.instrument)
    designs = []
    page.preview.examined.connect(designs.append)
    observer.qtbot.wait(1500)

    def redraw(changes):
        designs.clear()
        page.form.show_instrument(observer.rig.wishes.instrument.changed(changes))
        page.form.edited.emit()
        observer.wait(lambda: designs)
        page.repaint()

    edits = [{"grid_km": GRIDS_KM[name]} for name in ("6", "15", "12")]
    edits += [{"magnification": 15.0}, {"magnification": 17.0}]
    times = [seconds(partial(redraw, changes)) for changes in edits]
    print(f"redrawn in {min(times):.2f} to {max(times):.2f} s")
    assert max(times) / yardstick < 0.3 / 0.7
