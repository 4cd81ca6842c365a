"""The live image, what it says of focus and centring, and the buttons that move the mount."""

import math
from functools import partial

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from massgui.observing.commands import Nudge
from massgui.observing.events import DimmSample
from massgui.observing.status import CameraState, MountState, Status
from massgui.ui.desk import Desk
from massgui.ui.plots.camera import CameraPlot
from massgui.ui.widgets.parts import STRETCH, button, choice, column, label, row

_DIRECTIONS = {"north": (0, 1), "south": (0, -1), "east": (1, 0), "west": (-1, 0)}
_STALE_S = 10.0


class TelescopePanel(QWidget):
    def __init__(self, desk: Desk, park: QAction) -> None:
        super().__init__()
        self._desk, self._park, self._seen_s = desk, park, -math.inf
        self.camera, self.reading, self.mount = CameraPlot(), label(scale=1.15), label(role="muted")
        self.reading.setToolTip(
            "Focus for the highest Strehl ratio; under 0.3 the seeing is refused"
        )
        self.step = choice([(f"{x}″", x) for x in (5, 15, 45)], "How far one nudge goes")
        self.nudges = {
            name: button(name[0].upper(), f"Nudge the mount {name}", partial(self._nudge, *way))
            for name, way in _DIRECTIONS.items()
        }
        for nudge in self.nudges.values():
            nudge.setFixedWidth(40)
        self.park = button("Park", park.toolTip(), park.trigger)
        moves = row(*self.nudges.values(), self.step, STRETCH, self.park, spacing=4)
        layout = column(self.camera, self.reading, self.mount, moves)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.hide()

    def show_status(self, status: Status) -> None:
        self.setVisible(
            status.camera is not CameraState.NONE or status.mount is not MountState.NONE
        )
        self.mount.setText(f"Mount: {status.mount.value}")
        self.park.setEnabled(self._park.isEnabled())
        for control in (*self.nudges.values(), self.step):
            control.setEnabled(status.mount in (MountState.TRACKING, MountState.GUIDING))
        ready = status.camera is CameraState.READY
        if not ready or abs(status.time_s - self._seen_s) > _STALE_S:
            self.camera.show_nothing("no frames; press Acquire" if ready else status.camera.value)
            self.reading.setText("")

    def show_dimm_sample(self, sample: DimmSample) -> None:
        self._seen_s = sample.time_s
        if not self.isVisible():
            return
        self.camera.show_dimm_sample(sample)
        if (offset := sample.offset_px) is None:
            self.reading.setText("No spots")
            return
        arcsec = math.hypot(*offset) * self._desk.engine.request.instrument.dimm_scale_arcsec
        strehl = f", Strehl {sample.strehl:.2f}" * math.isfinite(sample.strehl)
        self.reading.setText(f"{arcsec:.0f}″ off the target{strehl}")

    def _nudge(self, east: int, north: int) -> None:
        with self._desk.reporting():
            step = self.step.currentData()
            self._desk.engine.send(Nudge(east * step, north * step)).result()
