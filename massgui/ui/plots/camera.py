"""The DIMM camera's live image, with the spots and the target marked."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from massgui.observing.events import DimmSample
from massgui.ui.plots.base import Plot
from massgui.ui.theme import Theme

_MAX_PIXELS = 400  # along a side, on the screen
_LEAST_VIEW_PX = 60


class CameraPlot(Plot):
    """The camera's latest frame, in the camera's own pixels."""

    def __init__(self) -> None:
        super().__init__("")
        self.plotItem.showGrid(x=False, y=False)
        self.plotItem.setAspectLocked()
        self.plotItem.invertY()
        self.image = pg.ImageItem(axisOrder="row-major")
        self.addItem(self.image)
        self.spots = self.add_points(lambda theme: theme.good, size=22, hollow=True)
        self.target = self.add_points(lambda theme: theme.warning, "+", 15)
        self.follow_theme(self._paint_image)
        self.show_nothing("no frames")

    def show_nothing(self, why: str) -> None:
        for item in (self.image, self.spots, self.target):
            item.hide()
        self.set_caption(f"Camera: {why}")

    def show_dimm_sample(self, sample: DimmSample) -> None:
        x, y, width, height = sample.window
        step = math.ceil(max(width, height) / _MAX_PIXELS)
        image = sample.image[::step, ::step].astype(float)
        sky = np.median(image)
        top = max(image.max(), sky + 20 * np.median(np.abs(image - sky)) + 1)
        self.image.setImage(image, levels=(sky, top))
        self.image.setRect(QRectF(x - 0.5, y - 0.5, width, height))
        self.spots.setData(pos=np.zeros((0, 2)) if sample.spots is None else sample.spots)
        self.target.setData(pos=[sample.target])
        for item in (self.image, self.spots, self.target):
            item.show()
        reach = np.abs(np.array([(x, y), (x + width, y + height)]) - sample.target).max(axis=0)
        reach = 20 * np.ceil(reach.clip(min=_LEAST_VIEW_PX) / 20)
        self.setRange(QRectF(*(sample.target - reach), *(2 * reach)), padding=0)
        key = [
            ("spots", "○", lambda theme: theme.good),
            ("target", "+", lambda theme: theme.warning),
        ]
        self.set_caption("Camera (pixels)", key)

    def _paint_image(self, theme: Theme) -> None:
        self.image.setLookupTable(pg.ColorMap(None, [theme.panel, theme.text]).getLookupTable())
