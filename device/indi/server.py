"""Reaching an INDI server. This module loads without indipyclient."""

import time
from contextlib import closing, suppress
from typing import TYPE_CHECKING

from device.errors import TelescopeError
from device.telescope import Telescope

if TYPE_CHECKING:
    from device.indi.client import Client

USUAL_PORT = 7624
_INTERFACES = {"mount": 1, "camera": 2}  # bits of DRIVER_INTERFACE
_PATIENCE_S = 5.0
_QUIET_S = 0.5


def parse_address(text: str) -> tuple[str, int]:
    """Return the host and the port in `HOST` or `HOST:PORT`. Raises TelescopeError."""
    host, colon, port = text.strip().rpartition(":")
    host, port = (host, port) if colon else (port, str(USUAL_PORT))
    if not (host and port.isascii() and port.isdigit() and 0 < int(port[:6]) < 65536):
        raise TelescopeError(f"{text[:60]!r} is no INDI server's address; give HOST or HOST:PORT")
    return host.strip("[]"), int(port)


def list_devices(address: str) -> dict[str, list[str]]:
    """Return the devices' names under `camera` and `mount`. No device is touched."""
    with closing(_client(address)) as client:
        deadline_s = time.monotonic() + _PATIENCE_S
        heard = 0
        while not 0 < heard == len(client.vectors) and time.monotonic() < deadline_s:
            heard = len(client.vectors)
            time.sleep(_QUIET_S)
        if not client.connected:
            raise TelescopeError(f"No INDI server answers at {client.address}; start indiserver")
        drivers = {
            key[0]: x.values for key, x in client.vectors.copy().items() if key[1] == "DRIVER_INFO"
        }
    kinds = {name: int(x.get("DRIVER_INTERFACE") or 0) for name, x in sorted(drivers.items())}
    return {kind: [x for x in kinds if kinds[x] & bit] for kind, bit in _INTERFACES.items()}


def open_telescope(
    address: str, camera: str, mount: str, site_deg: tuple[float, float]
) -> Telescope:
    """Open the devices that have a name. It waits a little for them; they may also come later."""
    client = _client(address)
    from device.indi.camera import IndiCamera
    from device.indi.mount import IndiMount

    indi_camera = IndiCamera(client, camera) if camera else None
    indi_mount = IndiMount(client, mount, *site_deg) if mount else None

    def is_ready() -> bool:
        try:
            if indi_camera:
                client.vector(camera, "CCD_STREAM_FRAME")
            if indi_mount:
                indi_mount.pointing()
        except TelescopeError:
            return False
        return True

    def close() -> None:
        for device in (indi_camera, indi_mount):
            if device:
                device.close()
        client.close()

    deadline_s = time.monotonic() + _PATIENCE_S
    while not is_ready() and time.monotonic() < deadline_s:
        time.sleep(0.05)
    return Telescope(camera=indi_camera, mount=indi_mount, close=close)


def _client(address: str) -> "Client":
    host, port = parse_address(address)
    with suppress(ImportError):
        from device.indi.client import Client

        return Client(host, port)
    raise TelescopeError("INDI needs the package indipyclient; pip install indipyclient")
