"""The TCP server: where it listens, whom it serves, and how it answers each line.

A thread of its own serves all clients, and none of them can hold up another.
"""

import asyncio
import ipaddress
import re
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from ipaddress import IPv4Network, IPv6Network

from massgui.errors import InputError, quoted
from massgui.observing.connection import ConnectionFactory
from massgui.observing.engine import Engine
from massgui.observing.job import Done
from massgui.remote.protocol import SYNTAX_ERROR, RobotProtocol

Networks = tuple[IPv4Network | IPv6Network, ...]
LOOPBACK = "127.0.0.1"
MAX_CLIENTS = 32
LONGEST_LINE = 1024
_PAUSE_S = 0.02  # after each command, so that a flood costs the measurement nothing
_MAX_UNREAD_BYTES = 64_000
_LONGEST_ID = 32


def parse_listen(text: str) -> tuple[str, int]:
    """Return the host and the port in `PORT` or `HOST:PORT`. Raises InputError."""
    host, _, port = text.strip().rpartition(":")
    if not re.fullmatch(r"[0-9]{1,5}", port) or int(port) > 65535:
        raise InputError(
            f"cannot listen on {quoted(text)}; give a port such as 16201, or HOST:PORT"
        )
    return host.strip("[]") or LOOPBACK, int(port)


def parse_allowed(text: str) -> Networks:
    """Return the networks in a list of addresses and networks. Raises InputError."""
    try:
        return tuple(ipaddress.ip_network(x, strict=False) for x in re.findall(r"[^\s,;]+", text))
    except ValueError as error:
        raise InputError(f"{error}; allow addresses such as 10.0.0.5 or 10.0.0.0/24") from error


def is_allowed(host: str, allowed: Networks) -> bool:
    """Return whether this host may send commands.

    Without a list only this computer may, since the protocol has no passwords.
    """
    address = ipaddress.ip_address(host.partition("%")[0])
    address = getattr(address, "ipv4_mapped", None) or address
    return any(address in network for network in allowed) if allowed else address.is_loopback


def serve_if_asked(
    engine: Engine, factory: Callable[[], ConnectionFactory], listen: str, allow: str
) -> "RemoteServer | None":
    """Start a server on the address `listen`, or return None if that is empty.

    `allow` lists the computers that are served, and `factory` says how `init` reaches the unit.
    Raises InputError.
    """
    if not listen:
        return None
    host, port = parse_listen(listen)
    allowed = parse_allowed(allow)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot listen on {listen}: {cause}; choose another address") from error
    server = RemoteServer(RobotProtocol(engine, factory), listener, allowed)
    who = ", ".join(map(str, allowed)) or "this computer only (see --allow)"
    engine.bus.notify(f"Listening on {host}:{server.port}, for {who}")
    return server


class RemoteServer:
    """Serves the robots that connect to a listening socket, until it is closed."""

    def __init__(self, protocol: RobotProtocol, listener: socket.socket, allowed: Networks) -> None:
        self._protocol = protocol
        self._listener = listener
        self._allowed = allowed
        self.port: int = listener.getsockname()[1]
        # From the one that has been silent longest; each with the replies that it is still owed.
        self._clients: dict[asyncio.StreamWriter, set[asyncio.Task[None]]] = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve()), name="remote control", daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    async def _serve(self) -> None:
        server = await asyncio.start_server(self._talk, sock=self._listener, limit=LONGEST_LINE)
        await asyncio.to_thread(self._closing.wait)
        server.close()
        for client in list(self._clients):
            self._drop(client)
        while others := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(others)

    async def _talk(self, reader: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        peer = client.get_extra_info("peername")
        if not peer or not is_allowed(peer[0], self._allowed) or self._closing.is_set():
            client.transport.abort()
            return
        if len(self._clients) >= MAX_CLIENTS:
            self._drop(min(self._clients, key=lambda other: bool(self._clients[other])))
        self._clients[client] = owed = set[asyncio.Task[None]]()
        try:
            while (line := await reader.readline()) and client in self._clients:
                self._clients[client] = self._clients.pop(client)
                if not self._answer(line, client):
                    return
                await asyncio.sleep(_PAUSE_S)
            if owed:  # a client may close its own half, and still wait for the completion
                await asyncio.wait(owed)
        except ValueError:  # too long a line
            self._send(client, "0", SYNTAX_ERROR)
        except OSError:
            pass
        finally:
            self._clients.pop(client, None)
            for task in owed:
                task.cancel()
            client.close()

    def _answer(self, line: bytes, client: asyncio.StreamWriter) -> bool:
        """Answer one line. Return False if the client has said `quit`."""
        words = line.decode("utf-8", "replace").split(None, 1)
        if not words:
            return True
        name = words[0]
        command = "".join(words[1:]).strip()
        if (command or name).lower() == "quit":
            return False
        if len(name) > _LONGEST_ID or not (name.isascii() and name.isprintable()) or "=" in name:
            self._send(client, "0", SYNTAX_ERROR)
            return True
        answer = self._protocol.handle(command)
        owed = self._clients[client]
        for reply in answer.now:
            self._send(client, name, reply)
        if answer.later:
            task = asyncio.create_task(self._complete(client, name, answer.later))
            owed.add(task)
            task.add_done_callback(owed.discard)
        return True

    async def _complete(self, client: asyncio.StreamWriter, name: str, done: Done) -> None:
        while not done.done():  # polled, so that cancelling this cannot cancel the run
            await asyncio.sleep(_PAUSE_S)
        self._send(client, name, self._protocol.completion(done))

    def _send(self, client: asyncio.StreamWriter, name: str, reply: str) -> None:
        if client.transport.get_write_buffer_size() > _MAX_UNREAD_BYTES:
            self._drop(client)
        elif not client.is_closing():
            with suppress(OSError):
                client.write(f"{name} {reply}\r\n".encode("ascii", "replace"))

    def _drop(self, client: asyncio.StreamWriter) -> None:
        for task in self._clients.pop(client, ()):
            task.cancel()
        client.transport.abort()
