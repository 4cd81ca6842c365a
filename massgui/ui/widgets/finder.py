"""For the person at the telescope: the counts, large, against those expected."""

from collections.abc import Iterator

import numpy as np
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QProgressBar

from massgui.observing.flux_check import FluxCheck
from massgui.ui.theme import set_role
from massgui.ui.widgets.parts import label, named
from restoration.channels import CHANNELS

_FULL_SCALE = 1.5  # times the expected counts


class Finder(QFrame):
    """The four channels' counts. A bar is two thirds full when its channel has those expected."""

    def __init__(self) -> None:
        super().__init__()
        set_role(self, "tile")
        self.verdict = label(scale=2.4)
        self.advice = label(scale=1.1)
        self.advice.setMinimumWidth(1)  # a long text must not move the splitter
        self.verdict.setMinimumWidth(self.verdict.fontMetrics().horizontalAdvance("NOT COUNTING "))
        self.counts = [label(scale=2.4) for _ in CHANNELS]
        self._expected = [label(role="muted") for _ in CHANNELS]
        self._bars = [
            named(QProgressBar(maximum=1000, textVisible=False), f"Counts in {name}")
            for name in CHANNELS
        ]
        grid = QGridLayout(self)
        grid.setContentsMargins(14, 6, 14, 6)
        grid.setHorizontalSpacing(14)
        grid.setVerticalSpacing(2)
        grid.addWidget(self.verdict, 0, 0, 3, 1)
        grid.addWidget(self.advice, 3, 0, 1, 1 + len(CHANNELS))
        grid.setColumnStretch(0, 2)
        for place, parts in enumerate(zip(self.counts, self._expected, self._bars, strict=True), 1):
            parts[2].setFixedHeight(14)
            grid.setColumnStretch(place, 1)
            for line, part in enumerate(parts):
                part.setMinimumWidth(100)
                grid.addWidget(part, line, place)
        self.show_idle()

    def show_idle(self) -> None:
        self._show("NOT COUNTING", "muted", "Press Acquire for live counts.")
        for name, count, expected, bar in self._channels():
            count.setText(f"{name} –")
            expected.setText("counts per ms")
            bar.setValue(0)

    def show_flux(self, check: FluxCheck) -> None:
        if not check.in_view:
            self._show("NO STAR", "bad", "Nothing twinkles in the field.")
        else:
            role = "warning" if check.warning else "good"
            self._show("STAR FOUND", role, check.warning or "All four channels are as expected.")
        for i, (name, count, expected, bar) in enumerate(self._channels()):
            flux = check.flux_per_ms[i]
            due = check.expected_per_ms[i]
            count.setText(f"{name} {max(flux, 0):.0f}")
            expected.setText(f"of {due:.0f} per ms" if np.isfinite(due) else "counts per ms")
            bar.setValue(int(1000 * np.nan_to_num(flux / due / _FULL_SCALE).clip(0, 1)))

    def _channels(self) -> Iterator[tuple[str, QLabel, QLabel, QProgressBar]]:
        return zip(CHANNELS, self.counts, self._expected, self._bars, strict=True)

    def _show(self, verdict: str, role: str, advice: str) -> None:
        self.verdict.setText(verdict)
        self.advice.setText(advice)
        set_role(self.verdict, role)
