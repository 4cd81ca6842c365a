"""indipyclient in a thread of its own, with what it has heard kept for other threads."""

import asyncio
import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from indipyclient import IPyClient

from device.errors import TelescopeError

logging.getLogger("indipyclient").addHandler(logging.NullHandler())  # we report its troubles

_TEND_S = 0.5


class Vector(NamedTuple):
    state: str
    values: dict[str, Any]  # numbers as floats; switches as "On" or "Off"
    limits: dict[str, tuple[float, float]]


class Client(IPyClient):
    """It connects the devices that are wanted, and does so again after the server's restart."""

    def __init__(self, host: str, port: int) -> None:
        super().__init__(indihost=host, indiport=port)
        self.address = f"{host}:{port}"
        self.vectors: dict[tuple[str, str], Vector] = {}
        self.wanted: set[str] = set()
        self.on_blob: dict[str, Callable[[bytes, str], None]] = {}
        self._loop = asyncio.new_event_loop()
        self._task = self._loop.create_task(self.asyncrun())
        self._thread = threading.Thread(target=self._run, name="indi", daemon=True)
        self._thread.start()

    def vector(self, device: str, name: str) -> Vector:
        """Raises TelescopeError."""
        if found := self.vectors.get((device, name)):
            return found
        if not self.connected:
            raise TelescopeError(f"No INDI server answers at {self.address}; start indiserver")
        if not (connection := self.vectors.get((device, "CONNECTION"))):
            raise TelescopeError(f"{self.address} has no device {device!r}; see massgui indi")
        if connection.values["CONNECT"] != "On":
            raise TelescopeError(f"{device} is not connected; check its cable and its port")
        raise TelescopeError(f"{device} offers no {name}; use another driver")

    def order(self, device: str, name: str, **members: object) -> None:
        """Nothing happens if the device lacks this property."""
        if (device, name) in self.vectors:
            sending = self.send_newVector(device, name, members=members)
            asyncio.run_coroutine_threadsafe(sending, self._loop)

    def close(self) -> None:
        """What has been ordered goes out first."""
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(lambda: self._loop.call_later(0.1, self._task.cancel))
            self._thread.join()

    async def rxevent(self, event: Any) -> None:
        kind, device = event.eventtype, getattr(event, "devicename", None) or ""
        if kind in ("Define", "Set"):
            self.vectors[device, event.vectorname] = _snapshot(event.vector)
        elif kind == "DefineBLOB" and device in self.on_blob:
            await self.send_enableBLOB("Also", device)
        elif kind == "SetBLOB" and device in self.on_blob:
            for member, data in event.items():
                self.on_blob[device](data, event.sizeformat[member][1])
        elif kind == "Delete":
            gone = [x for x in self.vectors if x[0] == device and event.vectorname in (None, x[1])]
            self.vectors = {key: x for key, x in self.vectors.items() if key not in gone}
        elif kind == "ConnectionLost":
            self.vectors = {}

    async def hardware(self) -> None:
        while True:
            await asyncio.sleep(_TEND_S)
            for device in [x for x in tuple(self.wanted) if (x, "CONNECTION") in self.vectors]:
                # indipyclient misses a closed socket until it writes. This asks for no reply.
                await self.resend_enableBLOB(device)
                link = self.get(device, {}).get("CONNECTION")
                if link and link["CONNECT"] != "On" and link.state != "Busy":
                    await self.send_newVector(device, "CONNECTION", members={"CONNECT": "On"})

    def _run(self) -> None:
        with suppress(asyncio.CancelledError):
            self._loop.run_until_complete(self._task)
        if rest := asyncio.all_tasks(self._loop):
            for task in rest:
                task.cancel()
            self._loop.run_until_complete(asyncio.wait(rest, timeout=1))
        self._loop.close()


def _snapshot(vector: Any) -> Vector:
    if vector.vectortype != "NumberVector":
        return Vector(vector.state, dict(vector), {})
    members = vector.members()
    limits = {name: (x.getfloat(x.min), x.getfloat(x.max)) for name, x in members.items()}
    return Vector(vector.state, {name: vector.getfloatvalue(name) for name in members}, limits)
