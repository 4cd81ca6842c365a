import math
import os
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtGui import QRegion
from PySide6.QtWidgets import QApplication

from massgui.files.instrument.reading import default_instrument
from massgui.files.instrument.typed import GRIDS_KM
from massgui.files.settings import Settings
from massgui.observing import commands
from massgui.observing.events import BaseTime
from massgui.sky.stars import bright_stars, find_star
from massgui.ui.app import Application
from massgui.ui.context import AppContext
from massgui.ui.plots.night.series import QUANTITIES
from massgui.ui.plots.repainting import repaint_queue
from tests.benchmarks.conftest import seconds
from tests.massgui.support.commands import moved
from tests.massgui.support.rows import made_up_night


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
    status, start_s = observer.rig.status, time.perf_counter()
    observer.wait(lambda: len(observer.view.results.rows) >= 9)
    later = observer.rig.status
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
        page.form.show_instrument(observer.rig.engine.request.instrument.changed(changes))
        page.form.edited.emit()
        observer.wait(lambda: designs)
        page.repaint()

    edits = [{"grid_km": GRIDS_KM[name]} for name in ("6", "15", "12")]
    edits += [{"magnification": 15.0}, {"magnification": 17.0}]
    times = [seconds(partial(redraw, changes)) for changes in edits]
    print(f"redrawn in {min(times):.2f} to {max(times):.2f} s")
    assert max(times) / yardstick < 0.3 / 0.7


def turns_of_the_event_loop(change):
    """The CPU seconds of a change to the window, and of each turn that it takes to paint it."""
    times_s = []
    work = change
    while len(times_s) < 3 or not repaint_queue().is_empty or times_s[-1] > 0.001:
        start_s = time.thread_time()
        work()
        times_s.append(time.thread_time() - start_s)
        work = QApplication.processEvents
        time.sleep(0.002)  # the queue's timer must fall due
    return [x for x in times_s if x > 0.001]  # the others did nothing


@pytest.mark.parametrize("size", [(1366, 768), (1920, 1080)], ids=str)
def test_repainting_a_full_night_with_all_plots(sit_down, size):
    """Five minutes of observing, in one of which the pointer moves over the night."""
    observer = sit_down(default_instrument())
    seconds_seen = []
    observer.rig.listen(seconds_seen.append)
    observer.observe(rows=1)
    observer.stop()
    seconds_seen = [x for x in seconds_seen if isinstance(x, BaseTime)][-60:]
    page, view, night = observer.window.observing, observer.view, made_up_night(600)
    observer.window.resize(*size)
    page.handle_event = lambda event: None  # the engine's own night must not replace this one
    view.show_results(replace(night, rows=night.rows[:595]))
    observer.qtbot.wait(200)  # the added plots share out the room that there is by then
    view.stack.choose(QUANTITIES)
    observer.qtbot.wait(500)

    def count(second):
        page.counts.show_base_time(seconds_seen[second % 60], None)
        view.show_time(night.rows[595].time_s + second)

    changes = {
        "a second's counts": [partial(count, second) for second in range(300)],
        "a new row": [
            partial(view.show_results, replace(night, rows=night.rows[:last]))
            for last in range(596, 601)
        ],
        "another minute": [partial(view.stack.pointed.emit, x.time_s) for x in night.rows[::10]],
    }
    turns_s = []
    for name, kind in changes.items():
        each = [turns_of_the_event_loop(change) for change in kind]
        turns_s += [x for turns in each for x in turns]
        whole_ms, longest_ms = 1e3 * np.median([*map(sum, each)]), 1e3 * max(map(max, each))
        print(f"\n{name}: {whole_ms:.0f} ms in all; the longest turn {longest_ms:.0f} ms", end="")
    print(f"\n99% of {len(turns_s)} turns take under {1e3 * np.quantile(turns_s, 0.99):.1f} ms")
    assert np.quantile(turns_s, 0.99) < 0.025


def record_ten_hours(rig):
    """Observe Polaris for ten minutes, and repeat them in the record until it holds a night."""
    rig.connect().run(commands.ChooseStar(find_star("Polaris", bright_stars())))
    start_s = rig.clock.now()
    rig.observe(duration_s=600)
    length_s = math.ceil(rig.clock.now() - start_s) + 1
    rig.close()
    (record,) = rig.folder.glob("*.stm")
    text = record.read_text()
    dated = "".join(line for line in text.splitlines(keepends=True) if not line.startswith("#"))
    record.write_text(text + "".join(moved(dated, repeat * length_s) for repeat in range(1, 60)))


def run_for(duration_s):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * duration_s), loop.quit)
    loop.exec()


def cpu_s():
    """The CPU time of all threads, and of the other processes that have ended."""
    return sum(os.times()[:4])


def test_observing_at_the_end_of_a_night_with_all_plots(make_rig, qapp):
    """Three minutes in real time, with camera and mount. The emulator's own work is counted too."""
    record_ten_hours(make_rig(default_instrument(), dimm="camera"))
    rig = make_rig(default_instrument(), speed=1, dimm=True, threads=True).connect()
    window = Application(AppContext(rig.engine, Settings(), "mass-dimm")).window
    window.showNormal()
    window.resize(1920, 1080)
    view = window.observing.view
    run_for(1)
    view.stack.choose(QUANTITIES)
    window.engine_actions.start.trigger()
    while rig.status.activity != "Measuring" or rig.results.restoring:
        run_for(1)
    rows, start_s, start_cpu_s = len(view.results.rows), time.monotonic(), cpu_s()
    run_for(180)
    share = (cpu_s() - start_cpu_s) / (time.monotonic() - start_s)
    strips = view.stack.strips.values()
    in_sight = [x for x in strips if x.viewport().visibleRegion() == QRegion(x.viewport().rect())]
    good_rows = sum(not row.flags for row in view.results.rows)
    new_rows = len(view.results.rows) - rows
    window.close()
    print(f"\n{share:.1%} of a core, with {good_rows} good rows and {len(in_sight)} added plots")
    assert (good_rows >= 550, new_rows >= 2, len(in_sight)) == (True, True, len(QUANTITIES))
    assert share < 0.08
