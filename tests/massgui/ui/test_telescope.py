import numpy as np
import pytest

from massgui.observing.status import MountState
from massgui.ui.dialogs.setup import SetupDialog
from tests.device.scripted_driver import DEVICE, ScriptedDriver
from tests.massgui.support.rig import quick_instrument


def test_total_seeing_and_the_ground_layer_stand_among_the_others(sit_down_in_virtual_time):
    observer = sit_down_in_virtual_time(quick_instrument(accumulation_s=20), dimm=True)
    observer.observe(rows=2)
    observer.stop()
    view, first = observer.view, observer.view.results.rows[0]
    view.layers.pointed.emit(first.time_s)
    assert view.headline.total.isVisible()
    assert view.headline.total.value.text() == f"{first.seeing_total_arcsec.value:.2f}″"
    assert view.seeing.total.line.getData()[1][0] == first.seeing_total_arcsec.value
    assert view.layers.log_intensities[0, 0] == np.log10(first.ground_intensity.value)
    assert f"{first.ground_intensity.value / 1e-14:.3g}" in view.profile.ground_value.toPlainText()
    view.stack.choose(["guiding"])
    assert 0 < view.stack.strips["guiding"].curve.line.getData()[1][0] < 10  # arcsec


def test_the_stars_page_shows_the_spots_and_moves_the_mount(sit_down_in_virtual_time):
    observer = sit_down_in_virtual_time(dimm=True)
    panel, engine = observer.window.stars.telescope, observer.rig.engine
    observer.press("Connect")
    observer.press("Acquire")
    observer.wait(
        lambda: engine.status.mount is MountState.GUIDING and "Strehl" in panel.reading.text()
    )
    spots, target = (np.array(x.getData()) for x in (panel.camera.spots, panel.camera.target))
    assert spots.mean(axis=1) == pytest.approx(target[:, 0], abs=12)
    observer.stop()
    mount = observer.rig.mount
    before = mount.pointing().dec_deg
    observer.click(panel.nudges["north"])
    observer.wait(lambda: not mount.state.moving)
    assert 3600 * abs(mount.pointing().dec_deg - before) == pytest.approx(5, abs=0.004)  # whole ms
    observer.click(panel.park)
    observer.wait(lambda: observer.window.status_line.telescope.text() == "Mount parked")


def test_the_set_up_lists_a_servers_devices(sit_down, request):
    indi = ScriptedDriver("both", DRIVER_INFO={"DRIVER_INTERFACE": "3"})  # a mount and a camera
    request.addfinalizer(indi.close)
    observer = sit_down()
    observer.window.set_up()
    dialog = observer.window.findChild(SetupDialog)
    observer.type(dialog.indi.server, indi.address)
    observer.click(dialog.indi.list_button)
    observer.wait(lambda: dialog.indi.boxes["mount"].count() == 2)
    for box in dialog.indi.boxes.values():
        box.setCurrentIndex(1)
    observer.click(dialog.save_button)
    settings = observer.window.context.settings
    assert (settings.indi, settings.camera, settings.mount) == (indi.address, DEVICE, DEVICE)
