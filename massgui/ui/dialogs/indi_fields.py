"""Choosing a camera and a mount among an INDI server's devices."""

from collections.abc import Callable
from concurrent.futures import Future

from PySide6.QtWidgets import QComboBox, QLineEdit

from device.errors import DeviceError
from device.indi.server import list_devices, parse_address
from massgui.errors import InputError, describe
from massgui.files.settings import Settings
from massgui.observing.connection import NO_DEVICE
from massgui.ui.widgets.parts import Part, button, label, named, row
from massgui.ui.worker import Worker


class IndiFields:
    """The fields of Set up for the INDI server. `show_message` takes a text and its role."""

    def __init__(
        self, settings: Settings, worker: Worker, show_message: Callable[[str, str], None]
    ) -> None:
        self._worker = worker
        self._show_message = show_message
        self.server = QLineEdit(settings.indi, placeholderText="none; or 127.0.0.1:7624")
        named(self.server, "INDI server")
        self.list_button = button(
            "List devices", "Ask the server for its cameras and mounts", self._list_devices
        )
        self.boxes = {kind: named(QComboBox(), kind.capitalize()) for kind in ("camera", "mount")}
        self._offer({kind: [] for kind in self.boxes}, vars(settings))
        devices = row(self.boxes["camera"], label("Mount"), self.boxes["mount"])
        devices.setStretch(0, 1)
        devices.setStretch(2, 1)
        self.lines: dict[str, Part] = {
            "INDI server": row(self.server, self.list_button),
            "Camera": devices,
        }

    def checked(self) -> dict[str, str]:
        """Return the settings `indi`, `camera` and `mount`. Raises InputError or DeviceError."""
        address = self.server.text().strip()
        names = self._names()
        if address:
            parse_address(address)
        elif any(names.values()):
            raise InputError("A camera or a mount needs its INDI server; enter its address.")
        return {"indi": address, **names}

    def _names(self) -> dict[str, str]:
        return {kind: box.currentData() for kind, box in self.boxes.items()}

    def _offer(self, found: dict[str, list[str]], chosen: dict[str, str]) -> None:
        for kind, box in self.boxes.items():
            box.clear()
            for name in dict.fromkeys(["", *found[kind], chosen[kind]]):
                box.addItem(name or NO_DEVICE, name)
            box.setCurrentIndex(box.findData(chosen[kind]))

    def _list_devices(self) -> None:
        self.server.setText(address := self.server.text().strip() or "127.0.0.1")
        self._show_message(f"Asking {address}…", "muted")
        self._worker.start(lambda _: list_devices(address), self._show)

    def _show(self, answer: Future[dict[str, list[str]]]) -> None:
        try:
            found = answer.result()
        except DeviceError as error:
            self._show_message(describe(error), "bad")
            return
        self._offer(found, self._names())
        self._show_message(
            f"Cameras: {len(found['camera'])}. Mounts: {len(found['mount'])}.", "good"
        )
