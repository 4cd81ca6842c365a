"""Going on after a lost link or too much light."""

from collections.abc import Callable

from device.errors import LinkError
from massgui.observing.events import Level
from massgui.observing.safety import OverLightError, UnsafeError
from massgui.observing.station import Station

RECONNECT_S = 2.0
_FIRST_HOLD_S = 60.0  # doubles with each trip in a row
_MOST_TRIPS = 4


def with_recovery(station: Station, step: Callable[[], object], until_s: float) -> bool:
    """Do the step, which prepares the unit; after a mishap, again. False if time is up."""
    trips = 0
    while station.now < until_s:
        try:
            step()
            return True
        except LinkError as error:
            station.journal.pause(station.now, str(error))
            station.hardware.lose(error)
            station.begin("Reconnecting")
            while station.now < until_s and not station.hardware.reconnect():
                station.wait(RECONNECT_S)
        except OverLightError as error:
            if (trips := trips + 1) > _MOST_TRIPS:
                raise UnsafeError(f"{error}, {trips} times in a row; find the light") from error
            hold_s = _FIRST_HOLD_S * 2 ** (trips - 1)
            text = f"{error}. Remove the light; massgui tries again in {hold_s / 60:g} min."
            station.board.notify(text, Level.ERROR)
            station.begin("Waiting after too much light")
            station.wait(min(hold_s, until_s - station.now))
    return False
