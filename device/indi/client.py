"""indipyclient in a thread of its own, with what it has heard kept for other threads."""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from indipyclient import IPyClient

from device.errors import TelescopeError

logging.getLogger("indipyclient").addHandler(logging.NullHandler())  # we report its troubles

_KEEP_ALIVE_S = 0.25
_LOOK_S = 0.02
_FIRST_BACK_OFF_S = 5.0
_MAX_DOUBLINGS = 4
_PING_AFTER_S = 10.0
_HUNG_AFTER_S = 60.0
_CLOSING_S = 2.0
_REPEAT_S = 60.0
_MAX_MESSAGES = 100
_LONGEST_MESSAGE = 300


class Vector(NamedTuple):
    """The driver's last report of one INDI property."""

    state: str  # Idle, Ok, Busy or Alert
    values: dict[str, Any]  # numbers as floats; switches as "On" or "Off"
    limits: dict[str, tuple[float, float]]
    updates: int  # how often the driver has set it since it was first defined


@dataclass
class _Driver:
    on_update: Callable[[str, Vector], None]
    on_blob: Callable[[bytes, str], None] | None
    messages: deque[str] = field(default_factory=lambda: deque(maxlen=_MAX_MESSAGES))
    recent: deque[tuple[str, float]] = field(default_factory=lambda: deque(maxlen=8))
    last_message: str = ""
    heard_s: float = field(default_factory=time.monotonic)
    pinged_s: float = 0.0
    next_connect_s: float = 0.0
    failed_connects: int = 0


class Client(IPyClient):
    """The connection to a server. It connects its devices, also after the server's restart."""

    def __init__(self, host: str, port: int) -> None:
        super().__init__(indihost=host, indiport=port)
        # With its timeouts on, indipyclient hangs up if a vector lacks that optional attribute.
        self.timeout_enable = False
        self.address = f"{host}:{port}"
        self.vectors: dict[tuple[str, str], Vector] = {}
        self._lost = False  # indipyclient still counts as connected until its socket has closed
        self._drivers: dict[str, _Driver] = {}
        self._wanted_blobs: set[tuple[str, str]] = set()  # by device and property
        self._loop = asyncio.new_event_loop()
        self._task = self._loop.create_task(self.asyncrun())
        self._thread = threading.Thread(target=self._run, name="indi", daemon=True)
        self._thread.start()

    def use(
        self,
        device: str,
        on_update: Callable[[str, Vector], None] = lambda name, vector: None,
        on_blob: Callable[[bytes, str], None] | None = None,
    ) -> None:
        """Keep this device connected. The client's thread calls back with all that it sets."""
        self._drivers = self._drivers | {device: _Driver(on_update, on_blob)}

    def vector(self, device: str, name: str) -> Vector:
        """Return a property, or raise a TelescopeError that says why it cannot be had."""
        vectors = self.vectors  # the client's thread replaces them when the connection is lost
        if self._lost or not self.connected:
            raise TelescopeError(f"No INDI server answers at {self.address}; start indiserver")
        if not (connection := vectors.get((device, "CONNECTION"))):
            raise TelescopeError(f"{self.address} has no device {device!r}; see massgui indi")
        if time.monotonic() - self._drivers[device].heard_s > _HUNG_AFTER_S:
            raise TelescopeError(f"The driver of {device} does not answer; restart indiserver")
        if found := vectors.get((device, name)):
            return found
        if connection.values["CONNECT"] != "On":
            raise self.error(device, "is not connected", "check its cable and its port")
        raise TelescopeError(f"{device} offers no {name}; use another driver")

    def value(self, device: str, name: str, member: str) -> Any:
        """Return the value of a member, or None if the device has no such member."""
        found = self.vectors.get((device, name))
        return found.values.get(member) if found else None

    def error(self, device: str, cause: str, remedy: str) -> TelescopeError:
        """Make an error that quotes the driver's last message."""
        if message := self._drivers[device].last_message:
            cause += f' (its driver says "{message}")'
        return TelescopeError(f"{device} {cause}; {remedy}")

    def has_said(self, device: str, words: str) -> bool:
        """Return whether one of the driver's recent messages has these words."""
        return any(words in text for text, _ in list(self._drivers[device].recent))

    def add_message(self, device: str, text: str) -> None:
        self._drivers[device].messages.append(text)

    def take_messages(self, device: str) -> list[str]:
        messages = self._drivers[device].messages
        return [messages.popleft() for _ in range(len(messages))]

    def start(self, procedure: Coroutine[Any, Any, None]) -> Future[None]:
        """Run a coroutine in the client's thread. Once the client is closed, nothing runs."""
        if self._thread.is_alive():
            return asyncio.run_coroutine_threadsafe(procedure, self._loop)
        procedure.close()
        nothing: Future[None] = Future()
        nothing.set_result(None)
        return nothing

    async def order(self, device: str, name: str, **members: object) -> None:
        """Send new values. Nothing happens if the device lacks this property."""
        if (device, name) in self.vectors:
            await self.send_newVector(device, name, members=members)

    async def ask(self, device: str, name: str, patience_s: float, **members: object) -> bool:
        """Send new values, and return whether the driver answered in time and without Alert."""
        if not (before := self.vectors.get((device, name))):
            return False
        await self.order(device, name, **members)

        def answered() -> bool:
            now = self.vectors.get((device, name))
            return not now or now.updates != before.updates

        in_time = await wait_until(answered, patience_s)
        answer = self.vectors.get((device, name))
        return in_time and answer is not None and answer.state != "Alert"

    def close(self) -> None:
        """Hang up, after what has been ordered has gone out."""
        if self._thread.is_alive():
            with suppress(TimeoutError):
                self.start(self._flush()).result(_CLOSING_S)
            self._loop.call_soon_threadsafe(self._task.cancel)
            self._thread.join()

    async def rxevent(self, event: Any) -> None:
        """indipyclient calls this with everything that it receives."""
        kind = event.eventtype
        device = getattr(event, "devicename", None) or ""
        if driver := self._drivers.get(device):
            driver.heard_s = time.monotonic()
            self._keep_message(driver, getattr(event, "message", ""))
        if kind in ("Define", "Set"):
            key = device, event.vectorname
            self.vectors[key] = vector = _snapshot(event, self.vectors.get(key))
            if driver and kind == "Set":
                driver.on_update(event.vectorname, vector)
        elif kind == "DefineBLOB" and driver and driver.on_blob:
            self._wanted_blobs.add((device, event.vectorname))
            await self.send_enableBLOB("Also", device, event.vectorname)
        elif kind == "SetBLOB" and driver and driver.on_blob:
            for member, data in event.items():
                driver.on_blob(data, event.sizeformat[member][1])
        elif kind == "Delete":
            gone = [x for x in self.vectors if x[0] == device and event.vectorname in (None, x[1])]
            self.vectors = {key: x for key, x in self.vectors.items() if key not in gone}
        elif kind == "ConnectionMade":
            self._lost = False
        elif kind == "ConnectionLost":
            self._lost = True
            self.vectors = {}

    async def hardware(self) -> None:
        """indipyclient runs this beside its own tasks."""
        while True:
            await asyncio.sleep(_KEEP_ALIVE_S)
            for device, driver in self._drivers.items():
                await self._keep_connected(device, driver)

    async def _keep_connected(self, device: str, driver: _Driver) -> None:
        now_s = time.monotonic()
        if not (connection := self.vectors.get((device, "CONNECTION"))):
            return
        await self._keep_alive(device)
        if now_s > max(driver.heard_s, driver.pinged_s) + _PING_AFTER_S:
            driver.pinged_s = now_s
            await self.send_getProperties(device, "CONNECTION")
        if connection.values["CONNECT"] == "On":
            driver.failed_connects = 0
        elif connection.state != "Busy" and now_s >= driver.next_connect_s:
            # A driver that finds no device may write to every serial port at each attempt.
            back_off_s = _FIRST_BACK_OFF_S * 2 ** min(driver.failed_connects, _MAX_DOUBLINGS)
            driver.next_connect_s = now_s + back_off_s
            driver.failed_connects += 1
            await self.order(device, "CONNECTION", CONNECT="On")

    async def _keep_alive(self, device: str) -> None:
        """Write something harmless to the server, so that a lost connection is noticed.

        indipyclient misses a closed socket until it writes, and enableBLOB asks for no reply.

        Unless it names a property, indiserver applies it to all devices: a "Never" for the mount
        would stop the camera's frames.
        """
        for camera, name in list(self._wanted_blobs):
            await self.send_enableBLOB("Also", camera, name)
        if not self._wanted_blobs:
            await self.send_enableBLOB("Never", device)

    def _keep_message(self, driver: _Driver, text: str) -> None:
        """Keep a driver's message, but only once a minute: some come with every frame."""
        text = " ".join(text[:_LONGEST_MESSAGE].removeprefix("[INFO]").split())
        if not text or text.startswith("[DEBUG]"):
            return
        driver.last_message = text
        now_s = time.monotonic()
        if not any(text == x and now_s < kept_s + _REPEAT_S for x, kept_s in driver.recent):
            driver.recent.append((text, now_s))
            driver.messages.append(text)

    async def _flush(self) -> None:
        """Wait until each driver has answered a last request, and so has read all before it."""
        asked_s = time.monotonic()
        present = {x: y for x, y in self._drivers.items() if (x, "CONNECTION") in self.vectors}
        for device in present:
            await self.send_getProperties(device, "CONNECTION")
        await asyncio.sleep(0.1)
        await wait_until(lambda: all(x.heard_s > asked_s for x in present.values()), _CLOSING_S)

    def _run(self) -> None:
        with suppress(asyncio.CancelledError):
            self._loop.run_until_complete(self._task)
        if rest := asyncio.all_tasks(self._loop):
            for task in rest:
                task.cancel()
            self._loop.run_until_complete(asyncio.wait(rest, timeout=1))
        self._loop.close()


async def wait_until(condition: Callable[[], object], patience_s: float) -> bool:
    """Return whether the condition came true in time."""
    deadline_s = time.monotonic() + patience_s
    while not condition():
        if time.monotonic() > deadline_s:
            return False
        await asyncio.sleep(_LOOK_S)
    return True


def _snapshot(event: Any, before: Vector | None) -> Vector:
    vector = event.vector
    updates = before.updates if before else 0
    if event.eventtype == "Set":
        updates += 1
    # The vector's own state turns Busy as soon as we send to it; only the driver's word counts.
    state = event.state or (before.state if before else "Idle")
    if vector.vectortype != "NumberVector":
        return Vector(state=state, values=dict(vector), limits={}, updates=updates)
    members = vector.members()
    return Vector(
        state=state,
        values={name: vector.getfloatvalue(name) for name in members},
        limits={name: (x.getfloat(x.min), x.getfloat(x.max)) for name, x in members.items()},
        updates=updates,
    )
