"""How long each command will take if nothing goes wrong. A robot sleeps for all of that time."""

import math

from massgui.observing import commands
from massgui.observing.detector_tests import DETECTOR_TESTS
from massgui.observing.engine import Engine
from massgui.observing.procedures.scenario import counting_s
from massgui.observing.status import MountState, Voltage

_MARGIN = 1.03
_MARGIN_S = 1.0
_CONNECTING_S = 1.0
# A run that mishaps hold up is given up after its own length times the slack, plus these seconds.
_LIMIT_SLACK = 1.3
_LIMIT_SLACK_S = 10.0
_LONGEST_ACQUISITION_S = 900.0


class WaitEstimator:
    """Works out the seconds that a reply of `OK WAIT=` announces.

    All times are in the computer's seconds, which differ from the night's on an emulator.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._promised_until_s = -math.inf

    def promise(self, seconds: float) -> int:
        """Return the whole seconds that the robot is told to wait."""
        self._promised_until_s = self._engine.monotonic() + seconds
        return math.ceil(_MARGIN * seconds + _MARGIN_S)

    def init_s(self, speed: float | None) -> float:
        """Return how long `init` will take.

        `speed` is that of a unit which is still to be connected, and None for one that is.
        """
        if speed is None:
            return self._settling_s() * self._engine.status.pace
        return _CONNECTING_S + self._engine.request.instrument.settle_s / speed

    def park_s(self) -> float:
        """Return how long `park` will take."""
        status = self._engine.status
        if status.mount in (MountState.NONE, MountState.PARKED):
            return 0.0
        return status.mount_times.park_s * status.pace

    def test_s(self, key: str) -> float:
        """Return how long the detector test with this key will take."""
        settling_s = 0.0 if key == "link" else self._settling_s()
        return (settling_s + DETECTOR_TESTS[key].counting_s) * self._engine.status.pace

    def scenario_s(self, steps: str) -> float:
        """Return how long these steps will take, with the mount's moves and the settling."""
        status = self._engine.status
        request = self._engine.request
        seconds = counting_s(steps, request.instrument)
        times = status.mount_times
        if status.mount is MountState.NONE:
            return (seconds + self._settling_s()) * status.pace
        at_star = status.mount is MountState.GUIDING
        at_rest = status.mount in (MountState.PARKED, MountState.STOPPED)
        if at_rest or status.star is None or request.star not in (None, status.star):
            # The voltage is off during a long slew.
            seconds += times.acquire_s + request.instrument.settle_s
        else:
            seconds += self._settling_s() + (0.0 if at_star else times.return_s)
        seconds += steps.count("B") * times.aside_s + steps[:-1].count("B") * times.return_s
        return seconds * status.pace

    def finish_s(self) -> float:
        """Return how long it will be until `stop` has taken effect."""
        status = self._engine.status
        if isinstance(status.task, commands.CAN_FINISH):
            return self._engine.measurement_left_s * status.pace
        return max(self._promised_until_s - self._engine.monotonic(), 0.0) if status.task else 0.0

    def limit_s(self, steps: str) -> float:
        """Return the night's seconds after which a run no longer waits for a mishap to pass."""
        instrument = self._engine.request.instrument
        seconds = _LIMIT_SLACK * (instrument.settle_s + counting_s(steps, instrument))
        if self._engine.status.mount is not MountState.NONE:
            seconds += _LONGEST_ACQUISITION_S * (1 + steps.count("B"))
        return seconds + _LIMIT_SLACK_S + len(steps)

    def _settling_s(self) -> float:
        status = self._engine.status
        if status.voltage is Voltage.ON:
            return 0.0
        return (
            status.settle_left_s if status.tubes_live else self._engine.request.instrument.settle_s
        )
