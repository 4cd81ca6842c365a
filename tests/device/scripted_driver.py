"""An INDI server with one device whose habits a test chooses, for drivers that Debian lacks.

None of its vectors has the optional attribute `timeout`.
"""

import base64
import socket
import threading
from contextlib import suppress
from xml.etree import ElementTree

DEVICE = "Scripted"


class ScriptedDriver:
    """It takes every order as it comes, unless `habits` has a function for that vector."""

    def __init__(self, program, **vectors):
        self.vectors = {
            "CONNECTION": {"CONNECT": "On", "DISCONNECT": "Off"},
            "DRIVER_INFO": {"DRIVER_EXEC": program},
            **vectors,
        }
        self.habits, self.orders, self._states = {}, [], {}
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._serve, name="scripted driver")
        self._thread.start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._listener.close()

    def ordered(self, name):
        return [members for vector, members in self.orders if vector == name]

    def set(self, name, state="Ok", message="", **members):
        if "On" in members.values():
            self.vectors[name] = dict.fromkeys(self.vectors[name], "Off")
        self.vectors[name] |= members
        self._states[name] = state
        self._send_vector("set", "one", name, message)

    def send_frame(self, data, kind=".stream"):
        text = base64.b64encode(data).decode()
        blob = f'<oneBLOB name="CCD1" size="{len(data)}" format="{kind}">{text}</oneBLOB>'
        self._send(f'<setBLOBVector device="{DEVICE}" name="CCD1">{blob}</setBLOBVector>')

    def _serve(self):
        parser = ElementTree.XMLPullParser()
        parser.feed("<stream>")
        with suppress(OSError):
            self._socket, _ = self._listener.accept()
            with self._socket:
                while data := self._socket.recv(65536):
                    parser.feed(data)
                    for _, element in parser.read_events():
                        self._handle(element)

    def _handle(self, element):
        name = element.get("name")
        if element.tag == "getProperties":
            for vector in [name] if name else self.vectors:
                self._send_vector("def", "def", vector)
            head = f'device="{DEVICE}" name="CCD1" state="Idle" perm="ro"'
            self._send(f'<defBLOBVector {head}><defBLOB name="CCD1"/></defBLOBVector>')
        elif element.tag.startswith("new"):
            convert = float if "Number" in element.tag else str
            members = {x.get("name"): convert(x.text) for x in element}
            self.orders.append((name, members))
            self.habits.get(name, lambda **members: self.set(name, **members))(**members)

    def _send_vector(self, verb, prefix, name, message=""):
        values = self.vectors[name]
        first = next(iter(values.values()))
        kind = "Text" if isinstance(first, str) else "Number"
        kind = "Switch" if first in ("On", "Off") else kind
        limits = 'format="%g" min="0" max="60000" step="0"'
        members = "".join(
            f'<{prefix}{kind} name="{x}" {limits}>{values[x]}</{prefix}{kind}>' for x in values
        )
        head = f'device="{DEVICE}" name="{name}" state="{self._states.get(name, "Idle")}"'
        head += f' perm="rw" rule="OneOfMany" message="{message}"'
        self._send(f"<{verb}{kind}Vector {head}>{members}</{verb}{kind}Vector>")

    def _send(self, text):
        with self._lock:
            self._socket.sendall(text.encode())
