"""`make soak`: about 40 minutes."""

import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QEventLoop, QTimer

from massgui.files.instrument.reading import default_instrument
from massgui.files.settings import Settings
from massgui.observing.conditions import Level
from massgui.ui.app import Application
from massgui.ui.context import AppContext
from massgui.ui.window import MainWindow
from tests.massgui.support.bench_unit import kill_again_and_again

LONG_NIGHTS = default_instrument().changed({"latitude_deg": 60})
MIDWINTER = datetime(2025, 12, 21, 8, tzinfo=UTC).timestamp()


def megabytes(name):
    return int(Path("/proc/self/status").read_text().split(f"{name}:")[1].split()[0]) / 1e3


def run_until(condition, every_ms=200):
    loop, timer = QEventLoop(), QTimer(interval=every_ms)
    timer.timeout.connect(lambda: loop.quit() if condition() else None)
    timer.start()
    loop.exec()
    timer.stop()


def in_real_time(window, rig, repaints):
    """A full night is on screen: the share of a core, then repaints while the pointer roams."""
    port = rig.engine._context.supervisor._unit._connection._link._port
    port._speed, start_s, cpu_s = 1.0, time.monotonic(), time.process_time()
    run_until(lambda: time.monotonic() > start_s + 120)
    share = (time.process_time() - cpu_s) / (time.monotonic() - start_s)
    view, times = window.observing.view, iter([x.time_s for x in rig.results.rows])
    repaints.clear()
    run_until(lambda: view.layers.pointed.emit(next(times)) and len(repaints) > 500, 100)
    view.layers.pointed.emit(np.nan)
    port._speed = 1e9
    return share, np.quantile(repaints, 0.99)


def test_two_long_nights_with_the_window_open(make_rig, qapp, monkeypatch):
    repaints, handle = [], MainWindow.event

    def timed(window, event):
        start_s, painting = time.perf_counter(), event.type() == QEvent.Type.UpdateRequest
        handled = handle(window, event)
        if painting:
            repaints.append(time.perf_counter() - start_s)
        del repaints[:-1000]
        return handled

    monkeypatch.setattr(MainWindow, "event", timed)
    rig = make_rig(LONG_NIGHTS, utc_s=MIDWINTER, dimm=True, threads=True).connect()
    application = Application(AppContext(rig.engine, Settings(), "mass-dimm"))
    window, peaks, goods = application.window, [], []
    window.showNormal()
    window.resize(1920, 1080)
    window.engine_actions.start.trigger()
    for night in range(2):
        dusk_s, dawn_s = LONG_NIGHTS.site.next_dark_hours(MIDWINTER + 86400 * night)
        assert dawn_s - dusk_s >= 14 * 3600
        if not night:
            run_until(lambda: rig.status.time_s > dawn_s - 900)  # noqa: B023
            share, repaint_s = in_real_time(window, rig, repaints)
            print(f"\nreal time: {share:.1%} of a core; 99% of repaints: {1e3 * repaint_s:.0f} ms")
        run_until(lambda: rig.status.time_s > dawn_s - 60)  # noqa: B023
        peaks.append(megabytes("VmHWM"))
        rows = rig.results.rows
        good = sum(not (x.flags or x.dimm_flags) for x in rows)
        print(f"night {night + 1}: {good} good rows of {len(rows)}, at most {peaks[-1]:.0f} MB")
        goods.append(good)
    lost_blocks = rig.status.lost_blocks
    window.close()
    assert (lost_blocks, rig.said("", Level.ERROR)) == (0, [])
    assert min(goods) > 0.9 * 14 * 60
    assert peaks[0] < 400
    assert peaks[1] == pytest.approx(peaks[0], rel=0.05)
    assert (share < 0.08, repaint_s < 0.025) == (True, True)


def test_kill_9_fifty_times(bench, run):
    off_after_s = kill_again_and_again(bench, run, times=50)
    print(f"\nafter kill -9 the voltage was off within {max(off_after_s):.2f} s")
    assert max(off_after_s) < 5
