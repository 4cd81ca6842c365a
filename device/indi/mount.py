"""A mount, by INDI's standard properties.

An order that takes several steps runs as a coroutine in the client's thread, so no call waits.
"""

import math
import time
from collections.abc import Coroutine
from concurrent.futures import Future, wait
from datetime import UTC, datetime
from typing import Any

from device.errors import TelescopeError
from device.indi.client import Client, Vector, wait_until
from device.indi.tracking import Tracking
from device.telescope import LONGEST_PULSE_MS, Pointing

LOST_AFTER_S = 12.0  # one lost reply blocks an LX200 driver for 5 s
_COORDINATES = "EQUATORIAL_EOD_COORD"
_PARK = "TELESCOPE_PARK"
_SIDEREAL_ARCSEC_S = 15.041
_ANSWER_S = 15.0
_UNPARK_S = 180.0  # an LX200 GPS restarts to unpark
_SETTLE_S = 0.5
_CLOSING_S = 5.0
_GOTO_ATTEMPTS = 3
_SAME_SITE_DEG = 1.0
_SAME_TIME_S = 60.0
# Nothing in INDI tells that a mount cannot unpark until it has been parked.
_CANNOT_UNPARK = ("indi_lx200generic", "indi_lx200autostar")


class IndiMount:
    """A `Mount` on an INDI server. The site is the instrument's, with east positive."""

    def __init__(
        self, client: Client, name: str, latitude_deg: float, longitude_deg: float
    ) -> None:
        self._client = client
        self._name = name
        self._site = latitude_deg, longitude_deg % 360
        self._tracking = Tracking(client, name)
        self._last_good: Vector | None = None
        self._alert_since_s: float | None = None
        self._busy_reports = self._alerts = 0
        self._clock: tuple[str, float] | None = None  # TIME_UTC, and our time when it was set
        self._slewing: Future[None] | None = None
        self._stopping: Future[None] | None = None
        self._waking = False
        self._moving_until_s = 0.0
        self._failure: TelescopeError | None = None
        client.use(name, self._on_update)

    def pointing(self) -> Pointing:
        """Return where the mount points. Raises TelescopeError.

        An order that has failed since the last call raises its TelescopeError here, once.
        """
        failure, self._failure = self._failure, None
        if failure:
            raise failure
        place = self._place()
        pier = self._client.vectors.get((self._name, "TELESCOPE_PIER_SIDE"))
        pier_west = None
        if pier and "On" in pier.values.values():
            pier_west = pier.values["PIER_WEST"] == "On"
        ordered = _running(self._slewing) or _running(self._stopping)
        settling = time.monotonic() < self._moving_until_s
        return Pointing(
            ra_deg=15 * place.values["RA"],
            dec_deg=place.values["DEC"],
            moving=ordered or settling or self._slews() or self._parks() or self._guides(),
            parked=self._is_parked(),
            pier_west=pier_west,
            tracking=self._tracking.is_on() and not self._is_parked(),
        )

    def slew(self, ra_deg: float, dec_deg: float) -> None:
        self._place()
        self._check_site()
        self._check_clock()
        if self._is_parked() and not self._can_unpark():
            raise TelescopeError(
                f"{self._name} is parked, and its driver cannot unpark it; "
                "switch the mount off and on, and restart the driver"
            )
        self._tracking.check_can_start()
        _cancel(self._slewing, self._stopping)
        self._slewing = self._start(self._go(ra_deg, dec_deg))

    def pulse(self, east_ms: int, north_ms: int) -> None:
        self._place()
        for axis, forward, backward, ms in (("WE", "E", "W", east_ms), ("NS", "N", "S", north_ms)):
            if length_ms := min(abs(round(ms)), LONGEST_PULSE_MS):
                name = f"TELESCOPE_TIMED_GUIDE_{axis}"
                self._client.vector(self._name, name)
                used, unused = (forward, backward) if ms > 0 else (backward, forward)
                members = {f"TIMED_GUIDE_{used}": length_ms, f"TIMED_GUIDE_{unused}": 0}
                self._client.start(self._client.order(self._name, name, **members))
                self._keep_moving(length_ms / 1e3 + 0.1)

    def guide_rate_arcsec_s(self) -> float:
        """Return the guide rate. If the driver does not tell it, half sidereal is assumed."""
        rate = self._client.value(self._name, "GUIDE_RATE", "GUIDE_RATE_NS") or 0.5
        if rate > 2:  # some drivers give it in per cent
            rate /= 100
        return float(rate * _SIDEREAL_ARCSEC_S)

    def park(self) -> None:
        self._stop(prefer_park=True)

    def stop_tracking(self) -> None:
        self._stop(prefer_park=False)

    def abort(self) -> None:
        _cancel(self._slewing)
        self._keep_moving(_SETTLE_S)
        self._client.start(self._client.order(self._name, "TELESCOPE_ABORT_MOTION", ABORT="On"))

    def take_messages(self) -> list[str]:
        return self._client.take_messages(self._name)

    def close(self) -> None:
        """Give an order to stop the time to go out. No new slew begins."""
        _cancel(self._slewing)
        if self._stopping:
            wait([self._stopping], _CLOSING_S)

    # What the driver reports

    def _on_update(self, name: str, vector: Vector) -> None:
        if name == "TIME_UTC" and vector.state != "Alert":
            self._clock = vector.values["UTC"], time.time()
        elif name == "CONNECTION" and vector.values["CONNECT"] != "On":
            self._last_good = self._alert_since_s = None
        elif name == _COORDINATES and vector.state == "Alert":
            self._alerts += 1
            self._alert_since_s = self._alert_since_s or time.monotonic()
        elif name == _COORDINATES:
            if vector.state == "Busy":
                self._busy_reports += 1
            elif vector.state == "Idle" and self._slews():
                self._keep_moving(_SETTLE_S)  # a driver may halt one slew to begin the next
            self._last_good = vector
            self._alert_since_s = None

    def _place(self) -> Vector:
        """Return the last coordinates that were really read. Raises TelescopeError."""
        place = self._client.vector(self._name, _COORDINATES)
        if place.state != "Alert":
            if not place.updates and place.values["RA"] == place.values["DEC"] == 0:
                raise TelescopeError(f"{self._name} has not yet reported its position; wait")
            self._last_good = place
            self._alert_since_s = None
            return place
        # A parked mount may sleep, and restart when it is woken.
        if self._is_parked() or (_running(self._slewing) and self._waking):
            return (self._last_good or place)._replace(state="Idle")
        since_s = self._alert_since_s
        if self._last_good and (not since_s or time.monotonic() - since_s < LOST_AFTER_S):
            return self._last_good
        raise self._client.error(self._name, "does not answer", "check its power and its cable")

    def _slews(self) -> bool:
        place = self._client.vectors.get((self._name, _COORDINATES))
        if not place or place.state == "Alert":
            place = self._last_good
        return bool(place and place.state == "Busy") and not self._is_parked()

    def _state(self, name: str) -> str | None:
        vector = self._client.vectors.get((self._name, name))
        return vector.state if vector else None

    def _parks(self) -> bool:
        return self._state(_PARK) == "Busy"

    def _is_parked(self) -> bool:
        return self._client.value(self._name, _PARK, "PARK") == "On" and not self._parks()

    def _guides(self) -> bool:
        """Return whether a guide pulse is running.

        Some drivers leave a finished pulse Busy, so that state counts only for a while.
        """
        busy = any(self._state(f"TELESCOPE_TIMED_GUIDE_{x}") == "Busy" for x in ("WE", "NS"))
        return busy and time.monotonic() < self._moving_until_s + 2

    def _can_unpark(self) -> bool:
        return self._client.value(self._name, "DRIVER_INFO", "DRIVER_EXEC") not in _CANNOT_UNPARK

    def _keep_moving(self, duration_s: float) -> None:
        self._moving_until_s = max(self._moving_until_s, time.monotonic() + duration_s)

    # Checks before a slew

    def _check_site(self) -> None:
        """Raise TelescopeError if the mount is set to another site, and so another horizon."""
        site = self._client.vectors.get((self._name, "GEOGRAPHIC_COORD"))
        if not site or _is_unset(site):
            return
        (latitude, longitude), north, east = self._site, site.values["LAT"], site.values["LONG"]
        if math.hypot(north - latitude, math.remainder(east - longitude, 360)) > _SAME_SITE_DEG:
            raise TelescopeError(
                f"{self._name} is set to {north:.1f}° north, {east % 360:.1f}° east, and the "
                f"instrument to {latitude:.1f}°, {longitude:.1f}°; correct one of them"
            )

    def _check_clock(self) -> None:
        """Raise TelescopeError if the mount's clock differs from this computer's.

        TIME_UTC does not tick. If it was set before we came, only a time ahead shows a fault.
        """
        text = self._client.value(self._name, "TIME_UTC", "UTC") or ""
        try:
            mount_s = datetime.fromisoformat(text.strip()).replace(tzinfo=UTC).timestamp()
        except ValueError:
            return
        if self._clock and self._clock[0] == text:
            error_s = mount_s - self._clock[1]
        else:
            error_s = max(mount_s - time.time(), 0)
        if abs(error_s) > _SAME_TIME_S:
            raise TelescopeError(
                f"The clock of {self._name} is {abs(error_s) / 60:.0f} min "
                f"{'ahead of' if error_s > 0 else 'behind'} this computer's; set the one that "
                "is wrong, then disconnect and connect the mount's driver"
            )

    # Orders of several steps

    def _start(self, procedure: Coroutine[Any, Any, None]) -> Future[None]:
        future = self._client.start(procedure)
        future.add_done_callback(self._keep_failure)
        return future

    def _keep_failure(self, future: Future[None]) -> None:
        if not future.cancelled() and (error := future.exception()):
            self._failure = TelescopeError(str(error))

    async def _go(self, ra_deg: float, dec_deg: float) -> None:
        client = self._client
        name = self._name
        await wait_until(lambda: not self._parks(), _UNPARK_S)
        site = client.vectors.get((name, "GEOGRAPHIC_COORD"))
        if site and _is_unset(site):
            await client.order(name, "GEOGRAPHIC_COORD", LAT=self._site[0], LONG=self._site[1])
        self._waking = self._is_parked()
        try:
            if self._waking:
                await self._unpark()
            await self._tracking.start()
            for _ in range(_GOTO_ATTEMPTS):
                patience_s = _UNPARK_S if self._waking else _ANSWER_S
                await wait_until(lambda: self._state(_COORDINATES) != "Alert", patience_s)
                if await self._goto(ra_deg, dec_deg):
                    return
                refusal = client.error(name, "refuses to slew", "check its limits and alignment")
            raise refusal
        finally:
            self._waking = False

    async def _unpark(self) -> None:
        """Unpark the mount, and wait until it says so.

        OnStep says that it is unparked only some polls after it has taken the order.
        """
        taken = await self._client.ask(self._name, _PARK, _UNPARK_S, UNPARK="On")
        if not taken or not await wait_until(
            lambda: not (self._is_parked() or self._parks()), _UNPARK_S
        ):
            raise self._client.error(self._name, "cannot be unparked", "unpark it by hand")

    async def _goto(self, ra_deg: float, dec_deg: float) -> bool:
        """Return whether the driver has taken the order."""
        # The answer to this one comes after all reports that were already on their way.
        await self._client.ask(self._name, "ON_COORD_SET", _ANSWER_S, TRACK="On")
        busy_reports = self._busy_reports
        alerts = self._alerts
        await self._client.order(self._name, _COORDINATES, RA=ra_deg % 360 / 15, DEC=dec_deg)
        await wait_until(
            lambda: self._busy_reports > busy_reports or self._alerts > alerts, _ANSWER_S
        )
        return self._busy_reports > busy_reports

    def _stop(self, prefer_park: bool) -> None:
        """Begin to park or to stop, even if the mount seems dead: it may still hear us."""
        self._client.vector(self._name, _COORDINATES)
        if not _running(self._stopping):
            interrupted = _running(self._slewing)
            _cancel(self._slewing)
            self._stopping = self._start(self._park_or_stop(prefer_park, interrupted))
        self._place()

    async def _park_or_stop(self, prefer_park: bool, interrupted: bool) -> None:
        if self._is_parked() or self._parks():  # a second order to park would abort the first
            return
        if interrupted or self._slews():
            await self._client.ask(self._name, "TELESCOPE_ABORT_MOTION", _ANSWER_S, ABORT="On")
            await self._tracking.wait_for_report()
        if prefer_park and self._can_unpark() and await self._try_park():
            return
        if not await self._tracking.stop(if_ignored=self._park_as_last_resort):
            await self._park_as_last_resort()

    async def _try_park(self) -> bool:
        return await self._client.ask(self._name, _PARK, _ANSWER_S, PARK="On")

    async def _park_as_last_resort(self) -> None:
        """Park a mount that cannot stop tracking, and tell the observer.

        A night that is lost costs less than a telescope that tracks into its pier.
        """
        if not await self._try_park():
            text = "can neither stop tracking nor park. It still tracks: stop it by hand"
        elif self._can_unpark():
            text = "cannot stop tracking, so it is parked"
        else:
            text = (
                "cannot stop tracking, so it is parked. Its driver cannot unpark it: before the "
                "next night, switch the mount off and on, and restart the driver"
            )
        self._client.add_message(self._name, f"[WARNING] {self._name} {text}.")


def _is_unset(site: Vector) -> bool:
    return bool(site.values["LAT"] == site.values["LONG"] == 0)


def _running(order: Future[None] | None) -> bool:
    return order is not None and not order.done()


def _cancel(*orders: Future[None] | None) -> None:
    for order in orders:
        if order:
            order.cancel()
