"""A robot's side of the protocol, written from its description and not from our server."""

import socket
from contextlib import closing


class Client:
    def __init__(self, port):
        self._socket = socket.create_connection(("127.0.0.1", port), timeout=60)
        self._lines = self._socket.makefile("rb")

    def ask(self, command):
        self._socket.sendall(f"1001 {command}\r\n".encode())
        return self.reply()

    def reply(self):
        line = self._lines.readline().decode("ascii")
        if not line:
            raise ConnectionError("closed")
        assert line.startswith("1001 ")
        assert line.endswith("\r\n")
        return line[5:-2]

    def close(self):
        self._lines.close()
        self._socket.close()


def send(port, command, wait=True):
    """One command on a connection of its own, with its completion if it has one."""
    with closing(Client(port)) as client:
        first = client.ask(command)
        return [first, client.reply()] if wait and first.startswith("OK WAIT=") else [first]
