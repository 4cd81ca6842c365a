"""Switches that make things happen to the emulated unit."""

from dataclasses import fields
from functools import partial

from PySide6.QtWidgets import QCheckBox, QDockWidget

from device.emulator.conditions import Conditions
from massgui.observing.wishes import Wishes
from massgui.ui.widgets.parts import STRETCH, column, holding, label

_NAMES = {
    "star_away": ("Move off the star", "As the observer does for a background"),
    "off_centre": ("Star off centre", "The outer channels lose light"),
    "vignetted": ("Dome in the way", "The pupil is vignetted"),
    "cloud": ("Cloud", "The star all but vanishes"),
    "moon": ("Full Moon", "The background rises"),
    "twilight": ("Twilight", "The background rises a great deal"),
    "too_much_light": ("Too much light", "Somebody switches the dome's light on"),
    "mirror": ("Viewer mirror in", "No light reaches the tubes"),
    "cable_pulled": ("Pull the cable", "The serial port goes away"),
    "camera_unplugged": ("Unplug the camera", "The MASS goes on alone"),
    "mount_unplugged": ("Unplug the mount", "The telescope tracks on, unguided"),
}


class DemoPanel(QDockWidget):
    def __init__(self, wishes: Wishes) -> None:
        super().__init__("Demo: make it happen")
        self.setObjectName("demo panel")
        self.setFeatures(QDockWidget.DockWidgetFeature.NoDockWidgetFeatures)
        self._conditions = Conditions()
        self.by_hand = QCheckBox("I move the telescope")
        self.by_hand.setToolTip(
            "As at a real telescope: the banner asks, and you move off the star"
        )
        self.by_hand.toggled.connect(partial(setattr, wishes, "by_hand"))
        self.switches = {x.name: QCheckBox(_NAMES[x.name][0]) for x in fields(Conditions)}
        for name, switch in self.switches.items():
            switch.setToolTip(_NAMES[name][1])
            switch.toggled.connect(partial(self._switch, name))
        layout = column(self.by_hand, *self.switches.values(), STRETCH, spacing=10)
        layout.setContentsMargins(8, 8, 10, 8)
        self.setWidget(holding(layout))
        heading = label("Make it happen", "muted")
        heading.setContentsMargins(8, 8, 8, 0)
        self.setTitleBarWidget(heading)

    def control(self, conditions: Conditions) -> None:
        """A new emulator begins with a clear sky."""
        self._conditions = conditions
        for name, switch in self.switches.items():
            switch.setChecked(getattr(conditions, name))

    def _switch(self, name: str, on: bool) -> None:
        setattr(self._conditions, name, on)
