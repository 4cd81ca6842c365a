"""The live image, what it says of focus and centring, and the buttons that move the mount."""

import math
from functools import partial

from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import QWidget

from massgui.observing.commands import Nudge
from massgui.observing.events import DimmSample
from massgui.observing.status import CameraState, MountState, Status
from massgui.ui.context import AppContext
from massgui.ui.plots.camera import CameraPlot
from massgui.ui.widgets.parts import STRETCH, button, choice, column, label, row

_DIRECTIONS = {"north": (0, 1), "south": (0, -1), "east": (1, 0), "west": (-1, 0)}
_STALE_S = 10.0


class TelescopePanel(QWidget):
    """The camera's image and the mount's buttons. It is hidden while there is neither device."""

    def __init__(self, context: AppContext, park: QAction) -> None:
        super().__init__()
        self._context = context
        self._park = park
        self.camera = CameraPlot()
        self.reading = label(scale=1.1)
        self.reading.setToolTip(
            "Focus for the highest Strehl ratio; under 0.3 the seeing is refused"
        )
        self.step = choice([(f"{x}″", x) for x in (5, 15, 45)], "How far one nudge goes")
        self.nudges = {
            name: button(name[0].upper(), f"Nudge the mount {name}", partial(self._nudge, *way))
            for name, way in _DIRECTIONS.items()
        }
        for name, nudge in self.nudges.items():
            nudge.setAccessibleName(f"Nudge the mount {name}")
            nudge.setFixedWidth(40)
        self.park = button("Park", park.toolTip(), park.trigger)
        moves = row(*self.nudges.values(), self.step, STRETCH, self.park, spacing=4)
        layout = column(self.camera, self.reading, moves, spacing=4)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self._latest: DimmSample | None = None
        self.hide()

    def showEvent(self, event: QShowEvent) -> None:
        if self._latest:
            self.show_dimm_sample(self._latest)

    def show_status(self, status: Status) -> None:
        self.setVisible(
            status.camera is not CameraState.NONE or status.mount is not MountState.NONE
        )
        self.park.setEnabled(self._park.isEnabled())
        for control in (*self.nudges.values(), self.step):
            control.setEnabled(status.mount in (MountState.TRACKING, MountState.GUIDING))
        ready = status.camera is CameraState.READY
        if not (ready and self._latest and abs(status.time_s - self._latest.time_s) <= _STALE_S):
            idle = "no frames" if status.task else "no frames; press Acquire"
            self.camera.show_nothing(idle if ready else status.camera.value)
            self.reading.setText("")
            self._latest = None

    def show_dimm_sample(self, sample: DimmSample) -> None:
        self._latest = sample
        if not self.isVisible():
            return
        self.camera.show_dimm_sample(sample)
        if (offset := sample.offset_px) is None:
            self.reading.setText("No spots")
            return
        arcsec = math.hypot(*offset) * self._context.engine.request.instrument.dimm_scale_arcsec
        strehl = f", Strehl {sample.strehl:.2f}" if math.isfinite(sample.strehl) else ""
        self.reading.setText(f"{arcsec:.0f}″ off the target{strehl}")

    def _nudge(self, east: int, north: int) -> None:
        with self._context.showing_errors():
            step = self.step.currentData()
            self._context.engine.send(Nudge(east * step, north * step)).result()
