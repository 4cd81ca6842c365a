"""A scheduler that runs the engine's tasks one at a time, on a clock that leaps over every wait.

Its tasks are greenlets. They run only while the test itself waits, in an order that the seed
decides, so a run takes no longer than its computing, and repeats exactly.
"""

import heapq
import itertools
import math
import operator
import random
from functools import partial

from greenlet import getcurrent, greenlet

from device.scheduling import Scheduler

_LONGEST_WAIT_S = 600.0


def _under_c_frames(run, levels=10):
    """Call `run` with some C frames of its own greenlet above it.

    To reuse a large temporary array, numpy walks ten frames up the C stack. Past a greenlet's
    first frame lies another greenlet's stack, and that walk can crash.
    """
    if levels:
        operator.call(_under_c_frames, run, levels - 1)
    else:
        run()


class _Waiter:
    __slots__ = ("signalled", "task", "woken")

    def __init__(self, task):
        self.task, self.woken, self.signalled = task, False, False


class VirtualFlag:
    def __init__(self, scheduler):
        self._scheduler, self._set, self._waiters = scheduler, False, []

    def set(self):
        self._set, waiters, self._waiters = True, self._waiters, []
        for waiter in waiters:
            waiter.signalled = not waiter.woken
            self._scheduler.wake(waiter)

    def clear(self):
        self._set = False

    def is_set(self):
        return self._set

    def wait(self, timeout=None):
        if self._set or (timeout is not None and timeout <= 0):
            return self._set
        self._waiters.append(waiter := _Waiter(getcurrent()))
        self._scheduler.block(waiter, timeout)
        if waiter in self._waiters:
            self._waiters.remove(waiter)
        return waiter.signalled


class VirtualScheduler(Scheduler):
    def __init__(self, seed=0):
        self.time_s = 0.0
        self.after_each_turn = lambda: None
        self._rng, self._main = random.Random(seed), getcurrent()
        self._ready, self._timers, self._order = [], [], itertools.count()
        self.tasks = {}  # those that have not ended, with their names

    def monotonic(self):
        return self.time_s

    def flag(self):
        return VirtualFlag(self)

    def run_until(self, condition, patience_s):
        """Run the tasks until the condition holds, and return whether it does."""
        deadline_s = self.time_s + patience_s
        while not condition():
            if not self._ready and not self._leap(deadline_s):
                return False
            if self._ready:
                task = self._ready.pop(self._rng.randrange(len(self._ready)))
                task.switch()
                if task.dead:
                    del self.tasks[task]
                self.after_each_turn()
        return True

    def wake(self, waiter):
        if not waiter.woken:
            waiter.woken = True
            if waiter.task is not self._main:
                self._ready.append(waiter.task)

    def block(self, waiter, timeout):
        if timeout is not None and math.isfinite(timeout):
            due_s = max(self.time_s + timeout, math.nextafter(self.time_s, math.inf))
            heapq.heappush(self._timers, (due_s, next(self._order), waiter))
        if waiter.task is not self._main:
            self._main.switch()
        elif not self.run_until(lambda: waiter.woken, _LONGEST_WAIT_S):
            raise TimeoutError(f"these tasks wait for ever: {sorted(self.tasks.values())}")

    def _leap(self, deadline_s):
        """Go on to the next timer. Return False if the deadline comes first."""
        while self._timers and self._timers[0][2].woken:
            heapq.heappop(self._timers)
        if not self._timers or self._timers[0][0] > deadline_s:
            self.time_s = deadline_s
            return False
        self.time_s = self._timers[0][0]
        while self._timers and self._timers[0][0] <= self.time_s:
            self.wake(heapq.heappop(self._timers)[2])
        return True

    def _spawn(self, name, run):
        task = greenlet(partial(_under_c_frames, run), parent=self._main)
        self.tasks[task] = name
        self._ready.append(task)
