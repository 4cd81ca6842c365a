import time

import numpy as np
import pytest
from scipy.optimize import nnls

from tests.massgui.support.commands import long_night


def seconds(work, repeats=1, clock=time.perf_counter):
    """The best of so many runs, since whatever else the machine does can only add."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def yardstick_s(repeats=1, clock=time.perf_counter):
    """One night's solves and nothing else: 36,000 calls of scipy's NNLS on a 10x12 system."""
    rng = np.random.default_rng(0)
    matrix, targets = rng.random((10, 12)), rng.random((36_000, 10))
    return seconds(lambda: [nnls(matrix, b) for b in targets], repeats, clock)


@pytest.fixture
def yardstick():
    time_s = yardstick_s(3)
    print(f"\nyardstick: {time_s:.2f} s")
    return time_s


@pytest.fixture(scope="session")
def ten_hours(tmp_path_factory):
    path = tmp_path_factory.mktemp("night") / "200320-mass.stm"
    path.write_text(long_night(600))
    return path
