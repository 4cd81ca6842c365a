"""From what the observer has set up, or typed, to the wiring."""

from massgui.files.settings import Settings
from massgui.observing.wiring.connection import DEMO_PORT, Wiring, serial_wiring, with_indi
from massgui.observing.wiring.demo import demo_wiring
from massgui.observing.wishes import Wishes


def chosen_wiring(settings: Settings, wishes: Wishes, demo_speed: float) -> Wiring:
    """The demo has its own camera and mount, unless they are `none` or an INDI server is named."""
    names = settings.camera, settings.mount
    if settings.port.lower() == DEMO_PORT:
        camera, mount = (not settings.indi and not name for name in names)
        wiring = demo_wiring(wishes, demo_speed, camera, mount)
    else:
        wiring = serial_wiring(settings.port, settings.commands, settings.serial_number)
    return with_indi(wiring, settings.indi, *names, wishes.instrument.site)
