"""Switching a mount's tracking off and on.

Most drivers have TELESCOPE_TRACK_STATE. Those for Meade's handsets lack it, but the handset
stands still in its alignment mode Land. The mode that it had before, Polar or AltAz, is kept in
a file, because the next night may be another process's and a wrong guess would ruin the pointing.
"""

import asyncio
import math
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any
from urllib.parse import quote

from platformdirs import user_state_path

from device.errors import TelescopeError
from device.indi.client import Client, wait_until

LAND_CHECK_S = 20.0  # some handsets give the right ascension only to 6 s
_TRACK_STATE = "TELESCOPE_TRACK_STATE"
_ALIGNMENT = "Alignment"
_SKY_MODES = ("Polar", "AltAz")
_ANSWER_S = 15.0


class Tracking:
    """The tracking of one mount, by whichever means its driver offers."""

    def __init__(self, client: Client, name: str) -> None:
        self._client = client
        self._name = name
        self._file = user_state_path("massgui") / f"alignment of {quote(name, safe=' ')}.txt"
        self._sky_mode = ""
        with suppress(OSError, ValueError):
            self._sky_mode = self._file.read_text(encoding="utf-8").strip()
        self._land_check: Future[None] | None = None
        self._ignores_land = False

    def is_on(self) -> bool:
        """Return whether the mount tracks.

        A mount whose driver does not say is taken to track: a Meade does from its start.
        """
        if (switch := self._value(_TRACK_STATE, "TRACK_ON")) is not None:
            return bool(switch == "On")
        return self._ignores_land or not self._in_land_mode()

    def check_can_start(self) -> None:
        """Raise TelescopeError if the mount is in the mode Land and its former mode is lost."""
        if self._in_land_mode() and self._sky_mode not in _SKY_MODES:
            raise TelescopeError(
                f"{self._name} is in the mode Land, in which it does not track; "
                "set its driver's Alignment to Polar or AltAz, as it is mounted"
            )

    async def start(self) -> None:
        """Leave the mode Land. All other mounts begin to track by the goto itself."""
        if self._land_check:
            self._land_check.cancel()
        if self._land_check or self._in_land_mode():
            await self._client.ask(self._name, _ALIGNMENT, _ANSWER_S, **{self._sky_mode: "On"})
        self._land_check = None

    async def stop(self, if_ignored: Callable[[], Awaitable[None]]) -> bool:
        """Return whether the driver took the order. A handset may yet turn out to ignore it."""
        if not self.is_on():
            return True
        if self._value(_TRACK_STATE, "TRACK_ON") is not None:
            taken = await self._client.ask(self._name, _TRACK_STATE, _ANSWER_S, TRACK_OFF="On")
            return taken and await wait_until(lambda: not self.is_on(), _ANSWER_S)
        mode = next((x for x in _SKY_MODES if self._value(_ALIGNMENT, x) == "On"), None)
        if not mode or self._ignores_land:
            return False
        self._sky_mode = mode
        threading.Thread(target=self._save, name="indi alignment", daemon=True).start()
        self._land_check = self._client.start(self._check_land(if_ignored))
        return await self._client.ask(self._name, _ALIGNMENT, _ANSWER_S, Land="On")

    async def wait_for_report(self) -> None:
        """Wait a little for the driver to say that the mount tracks.

        After an aborted slew, the driver says only at its next poll that it tracks again.
        """
        period_s = (self._value("POLLING_PERIOD", "PERIOD_MS") or 1000) / 1e3
        await wait_until(self.is_on, min(2 * period_s, 3))

    async def _check_land(self, if_ignored: Callable[[], Awaitable[None]]) -> None:
        """Call `if_ignored` if the handset tracks on in the mode Land.

        That order gets no reply, but a mount that stands still gains right ascension.
        """
        before_hours = self._value("EQUATORIAL_EOD_COORD", "RA")
        began_s = time.monotonic()
        await asyncio.sleep(LAND_CHECK_S)
        place = self._client.vectors.get((self._name, "EQUATORIAL_EOD_COORD"))
        if before_hours is None or not place or place.state == "Alert":
            return
        gained_s = 3600 * math.remainder(place.values["RA"] - before_hours, 24)
        if abs(gained_s) < (time.monotonic() - began_s) / 3:
            self._ignores_land = True
            await if_ignored()

    def _in_land_mode(self) -> bool:
        return bool(self._value(_ALIGNMENT, "Land") == "On")

    def _value(self, vector: str, member: str) -> Any:
        return self._client.value(self._name, vector, member)

    def _save(self) -> None:
        """Store the former mode. Without the file, a later process asks the observer for it."""
        with suppress(OSError):
            self._file.parent.mkdir(parents=True, exist_ok=True)
            self._file.write_text(self._sky_mode, encoding="utf-8")
