"""The status bar."""

import html
import math

from PySide6.QtWidgets import QLabel, QStatusBar

from massgui.observing.events import BaseTime
from massgui.observing.status import CameraState, LinkState, MountState, Status, Voltage
from massgui.sky.site import DARK_SUN_DEG, Site
from massgui.sky.times import stamp
from massgui.ui.theme import set_role
from massgui.ui.widgets.countdowns import countdown_text
from massgui.ui.widgets.parts import ElidedLabel, label

_LINK_ROLES = {LinkState.CONNECTED: "good", LinkState.LOST: "bad"}
_VOLTAGE_ROLES = {Voltage.ON: "good", Voltage.SETTLING: "warning", Voltage.UNKNOWN: "bad"}


def age_text(seconds: float) -> str:
    """Return a duration in the one unit that suits it: seconds, minutes or hours."""
    seconds = max(seconds, 0)
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.0f} h"


class StatusLine(QStatusBar):
    """The state of the unit, the telescope and the recording, with the Sun and the time."""

    def __init__(self) -> None:
        super().__init__(sizeGripEnabled=False)
        self.link = self._add("The serial link")
        self.voltage = self._add("The photomultipliers' high voltage, and the unit's temperature")
        self.background = self._add("The background's age, and its share of the light in D")
        self.losses = self._add("Blocks that did not arrive, and the base times dropped for it")
        self.telescope = self._add("The mount, and the DIMM's camera")
        self.record = ElidedLabel()
        self.addPermanentWidget(self.record, 1)
        self.sun = self._add(f"The Sun's altitude. Dusk and dawn are at {DARK_SUN_DEG:g}°")
        self.clock = self._add("An emulated night has its own clock")
        self.setMinimumWidth(1)  # long texts must not widen the window
        self._light_in_d = math.nan

    def show_base_time(self, base_time: BaseTime) -> None:
        if base_time.flux.in_view:
            self._light_in_d = float(base_time.flux.counts_per_ms[3])

    def show_status(self, status: Status, site: Site) -> None:
        link_role = _LINK_ROLES.get(status.link, "muted")
        _set(self.link, f"● {status.link.value.capitalize()}", link_role)
        self._show_voltage(status)
        self._show_background(status)
        self._show_losses(status)
        self._show_telescope(status)
        if status.record:
            self.record.setText(f"Recording to {status.record.name}", short_text="Recording")
            self.record.setToolTip(f"<p>{html.escape(str(status.record))}</p>")
        else:
            self.record.setText("Not recording")
        if math.isfinite(status.time_s):
            self.sun.setText(_sun_text(site, status.time_s))
            self.clock.setText(f"{stamp(status.time_s)} UTC")

    def show_followed(self, subject: str) -> None:
        """Name the followed files, in place of the state of a unit that is not connected."""
        for part in (self.voltage, self.background, self.losses, self.telescope, self.sun):
            _set(part, "")
        _set(self.link, "● Following", "good")
        self.record.setText(subject)

    def _show_voltage(self, status: Status) -> None:
        text = f"High voltage {status.voltage.value}"
        if status.tubes_live:
            text = f"High voltage {status.volts:g} V {status.voltage.value}"
        if status.link is LinkState.CONNECTED:
            text += f", {status.temperature_c:g} °C"
        has_connected = bool(status.port)
        _set(
            self.voltage, text, _VOLTAGE_ROLES.get(status.voltage, "") if has_connected else "muted"
        )

    def _show_background(self, status: Status) -> None:
        if not status.background:
            _set(self.background, "No background", "warning" if status.tubes_live else "muted")
            return
        text = f"Background {age_text(status.time_s - status.background.time_s)} old"
        if self._light_in_d > 0:
            text += f", {status.background.counts_per_ms[3] / self._light_in_d:.1%} of flux"
        _set(self.background, text)

    def _show_losses(self, status: Status) -> None:
        text = f"Lost blocks {status.lost_blocks}"
        if status.dropped_series:
            _set(self.losses, f"{text}, {status.dropped_series} s dropped", "warning")
        else:
            _set(self.losses, text)

    def _show_telescope(self, status: Status) -> None:
        if status.mount is MountState.LOST:
            _set(self.telescope, f"Mount {status.mount.value}", "bad")
        elif status.camera is CameraState.LOST:
            _set(self.telescope, "No camera", "bad")
        elif status.mount is MountState.NONE:
            _set(self.telescope, "")
        else:
            _set(self.telescope, f"Mount {status.mount.value}")

    def _add(self, tip: str) -> QLabel:
        part = label()
        part.setToolTip(tip)
        part.setContentsMargins(5, 0, 5, 0)
        self.addPermanentWidget(part)
        return part


def _sun_text(site: Site, time_s: float) -> str:
    dusk_s, dawn_s = site.next_dark_hours(time_s)
    event, event_s = ("dusk", dusk_s) if time_s < dusk_s else ("dawn", dawn_s)
    return f"Sun {site.sun_altitude_deg(time_s):z.0f}°, {event} {countdown_text(event_s - time_s)}"


def _set(part: QLabel, text: str, role: str = "") -> None:
    part.setText(text)
    set_role(part, role)
