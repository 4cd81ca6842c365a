"""Where to listen, and to whom."""

import ipaddress
import re
from ipaddress import IPv4Network, IPv6Network

from massgui.errors import InputError, quoted

Networks = tuple[IPv4Network | IPv6Network, ...]
LOOPBACK = "127.0.0.1"


def parse_listen(text: str) -> tuple[str, int]:
    host, _, port = text.strip().rpartition(":")
    if not re.fullmatch(r"[0-9]{1,5}", port) or int(port) > 65535:
        raise InputError(
            f"cannot listen on {quoted(text)}; give a port such as 16201, or HOST:PORT"
        )
    return host.strip("[]") or LOOPBACK, int(port)


def parse_allowed(text: str) -> Networks:
    try:
        return tuple(ipaddress.ip_network(x, strict=False) for x in re.findall(r"[^\s,;]+", text))
    except ValueError as error:
        raise InputError(f"{error}; allow addresses such as 10.0.0.5 or 10.0.0.0/24") from error


def is_allowed(host: str, allowed: Networks) -> bool:
    """Without a list, only this computer is: the protocol has no passwords."""
    address = ipaddress.ip_address(host.partition("%")[0])
    address = getattr(address, "ipv4_mapped", None) or address
    return any(address in network for network in allowed) if allowed else address.is_loopback
