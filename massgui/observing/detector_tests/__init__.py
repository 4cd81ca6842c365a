"""Tests of the unit itself. Most need darkness: a closed dome, or the viewer mirror in the beam."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from massgui.observing.conditions import Level
from massgui.observing.detector_tests import (
    characteristic,
    dark,
    field,
    link,
    modulation,
    non_poisson,
)
from massgui.observing.events import DetectorOutcome
from massgui.observing.procedures.context import ProcedureContext
from massgui.observing.procedures.counting import make_safe


@dataclass(frozen=True)
class DetectorTest:
    """One test of the unit, as the window and a robot offer it."""

    name: str
    purpose: str
    measure: Callable[[ProcedureContext], DetectorOutcome]
    counting_s: float  # about
    needs_darkness: bool = True

    def run(self, context: ProcedureContext) -> None:
        """Run the test and tell its outcome. Lights and voltage go off, however it ends."""
        supervisor = context.supervisor
        try:
            supervisor.want(scene=replace(supervisor.goal.scene, covered=self.needs_darkness))
            outcome = replace(self.measure(context), name=self.name)
        finally:
            scene = replace(supervisor.goal.scene, covered=False)
            supervisor.want(volts=None, lights={}, test_pattern=False, scene=scene)
            make_safe(context)
        context.recorder.add_test(outcome)
        context.bus.publish(outcome)
        text = f"{self.name}. {outcome.verdict}. {' '.join(outcome.findings)}"
        context.bus.notify(text, Level.WARNING if outcome.faults else Level.INFO)


DETECTOR_TESTS = {
    "dark": DetectorTest(
        name="Dark counts",
        purpose="What the tubes count without light.",
        measure=dark.measure,
        counting_s=dark.SECONDS,
    ),
    "characteristic": DetectorTest(
        name="Counting characteristic",
        purpose="Whether the threshold and the voltage lie on the plateau.",
        measure=characteristic.measure,
        counting_s=characteristic.SECONDS,
    ),
    "non_poisson": DetectorTest(
        name="Non-Poisson factor and dead time",
        purpose="From the noise of the steady test light, faint and bright.",
        measure=non_poisson.measure,
        counting_s=non_poisson.SECONDS,
    ),
    "modulation": DetectorTest(
        name="Statistical test",
        purpose="Modulated light must give all channels one index, and no differential one.",
        measure=modulation.measure,
        counting_s=modulation.SECONDS,
    ),
    "link": DetectorTest(
        name="Link test",
        purpose="A test pattern must arrive whole, every time.",
        measure=link.measure,
        counting_s=link.SERIES,
    ),
    "field": DetectorTest(
        name="Centre of the field",
        purpose="On a star, with camera and mount: the pixel on which the MASS's field is centred.",
        measure=field.measure,
        counting_s=field.SECONDS,
        needs_darkness=False,
    ),
}
