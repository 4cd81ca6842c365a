"""The status bar."""

import math

from PySide6.QtWidgets import QLabel, QStatusBar

from massgui.observing.events import BaseTime
from massgui.observing.status import CameraState, LinkState, MountState, Status, Voltage
from massgui.sky.times import stamp
from massgui.ui.theme import set_role
from massgui.ui.widgets.parts import ElidedLabel, label

_LINK_ROLES = {LinkState.CONNECTED: "good", LinkState.LOST: "bad"}
_VOLTAGE_ROLES = {Voltage.ON: "good", Voltage.SETTLING: "warning", Voltage.UNKNOWN: "bad"}


def age_text(seconds: float) -> str:
    seconds = max(seconds, 0)
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.0f} h"


class StatusLine(QStatusBar):
    def __init__(self) -> None:
        super().__init__(sizeGripEnabled=False)
        self.link = self._add("The serial link")
        self.voltage = self._add("The photomultipliers' high voltage, and the unit's temperature")
        self.background = self._add("The background's age, and its share of the light in D")
        self.losses = self._add("Blocks that did not arrive, and the base times dropped for it")
        self.telescope = self._add("The mount, and the DIMM's camera")
        self.record = ElidedLabel()
        self.addPermanentWidget(self.record, 1)
        self.clock = self._add("An emulated night has its own clock")
        self._light_in_d = math.nan

    def show_base_time(self, second: BaseTime) -> None:
        if second.flux.in_view:
            self._light_in_d = float(second.flux.counts_per_ms[3])

    def show_status(self, status: Status) -> None:
        _set(
            self.link, f"● {status.link.value.capitalize()}", _LINK_ROLES.get(status.link, "muted")
        )
        never_known = not status.port
        volts = f"{status.volts:g} V " * status.tubes_live
        warmth = f", {status.temperature_c:g} °C" * (status.link is LinkState.CONNECTED)
        role = "muted" if never_known else _VOLTAGE_ROLES.get(status.voltage, "")
        _set(self.voltage, f"High voltage {volts}{status.voltage.value}{warmth}", role)
        if status.background:
            share = status.background.counts_per_ms[3] / self._light_in_d
            text = f"Background {age_text(status.time_s - status.background.time_s)} old"
            _set(self.background, text + f", {share:.1%} of flux" * math.isfinite(share), "")
        else:
            _set(self.background, "No background", "warning" if status.tubes_live else "muted")
        dropped = f", {status.dropped_series} s dropped" * bool(status.dropped_series)
        _set(self.losses, f"Lost blocks {status.lost_blocks}{dropped}", "warning" * bool(dropped))
        lost = status.camera is CameraState.LOST
        mount = f"Mount {status.mount.value}" * (status.mount is not MountState.NONE)
        _set(
            self.telescope,
            "No camera" if lost else mount,
            "bad" * (lost or status.mount is MountState.LOST),
        )
        self.record.setText(f"Recording to {status.record}" if status.record else "Not recording")
        if math.isfinite(status.time_s):
            self.clock.setText(f"{stamp(status.time_s)} UTC")

    def show_followed(self, subject: str) -> None:
        """Name the followed files, in place of the state of a unit that is not connected."""
        for part in (self.voltage, self.background, self.losses, self.telescope):
            part.clear()
        _set(self.link, "● Following", "good")
        self.record.setText(subject)

    def _add(self, tip: str) -> QLabel:
        part = label()
        part.setToolTip(tip)
        part.setContentsMargins(8, 0, 10, 0)
        self.addPermanentWidget(part)
        return part


def _set(part: QLabel, text: str, role: str) -> None:
    part.setText(text)
    set_role(part, role)
