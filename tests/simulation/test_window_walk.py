"""A seeded random walk through the demo's window.

MASSGUI_WALK_STEPS is the number of its steps. A new window is opened every 2500 steps, each with
the next seed, and MASSGUI_WALK_SEED is the first of them. A walk of 20,000 steps must also have
used every control, and have caused every fault of the demo panel.

The engine runs in virtual time. The work of the window's own threads and processes is done between
two steps. Whatever would reach a serial port, the network or a browser is replaced.
"""

import math
import os
import re
import shutil
import socket
import sys
from concurrent.futures import Future
from dataclasses import fields
from datetime import date
from pathlib import Path

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QInputDialog

from device.emulator.port import EmulatedPort
from device.emulator.switches import FAULT, Switches
from device.errors import DeviceError
from massgui.diagnostics import check
from massgui.files.instrument.writing import save_instrument
from massgui.files.night import EMULATED_FOLDER, NightFolder
from massgui.files.settings import Settings, config_folder, save_settings
from massgui.observing import commands
from massgui.observing.demo import DEMO_PORT
from massgui.observing.detector_tests import DETECTOR_TESTS, non_poisson
from massgui.ui.theme import use_theme
from tests.massgui.support.commands import long_night
from tests.massgui.support.rig import quick_instrument
from tests.simulation.walker import TEXTS, Walker

STEPS = int(os.environ.get("MASSGUI_WALK_STEPS", "200"))
FIRST_SEED = int(os.environ.get("MASSGUI_WALK_SEED", "0"))
STEPS_IN_ONE_WINDOW, STEPS_FOR_EVERYTHING = 2500, 20_000
# The condition that each of these switches must have brought to the banner while it was on.
EFFECTS = {
    "too_much_light": "too_much_light",
    "mirror": "mirror_in_beam",
    "cable_pulled": "voltage_unknown",
    "silent_module": "link_lost",
    "noisy_line": "blocks_lost",
    "camera_unplugged": "camera_lost",
    "mount_unplugged": "mount_lost",
    "cloud": "star_lost",
    "off_centre": "unexpected_flux",
}
# These controls can never be pressed in the demo, and the walk holds that too.
NEVER_OFFERED = {
    "HealthPage: Use from now on",  # it would write the real unit's file
    "menu: Nothing yet",  # it stands in an empty list of recent nights
}
DIALOGS = {"BugReportDialog", "CheckDialog", "ManualViewer", "Question", "SetupDialog", "Welcome"}
SAMPLE_NIGHT = Path(__file__).parents[1] / "samples" / "version-1" / "2026-01-15"
STAR_LIST = "7001 Alp Lyr 18 36 56 + 38 47 1 0.03 0.00 A05\n936 Algol 3 8 10 + 40 57 20 2.1 0 B85\n"
WRONG_CLAIM = "P 2020-03-19 23:59:49 Channels/Scatter/ChannelC = 0.2\n"  # for Health to correct
_QTS_OWN_FILE = "QtProject.conf"  # in which Qt's file dialog remembers its size and its folders
_BRIEF_TEST = ((100, 20), (1500, 5), (3000, 5), (5000, 30))  # one minute in place of twenty
_SUFFIXES = {"Open a night": ".stm", "Star list": ".lst"}  # by the title of the file dialog
_PAINT_EVERY = 20  # steps


class DeferredWork:
    """Stands in for the thread of one of the window's workers."""

    def __init__(self):
        self._jobs = []

    def submit(self, job):
        self._jobs.append((job, future := Future()))
        return future

    def shutdown(self, **_):
        self._jobs.clear()

    def do_all(self):
        while self._jobs:
            job, future = self._jobs.pop(0)
            try:
                result = job()
            except Exception as error:
                future.set_exception(error)
            else:
                future.set_result(result)


def in_this_process(work, abandoned, progress=None):
    return work(progress) if progress else work()


def refuse(*_, **__):
    raise DeviceError("nothing answers there")


def forbid(*arguments):
    raise AssertionError(f"the walk must not use the network: {arguments}")


class Walk:
    """A user with real settings, an instrument file and a night tries the demo."""

    def __init__(self, seed, folder, sit_down, monkeypatch):
        self.folder, self.faults, self._pools = folder, [], []
        self._isolate(monkeypatch)
        instrument = quick_instrument(accumulation_s=10, background_s=3, settle_s=1)
        settings = self._give_the_user_files(instrument)
        self.observer = sit_down(instrument, settings, dimm=seed % 2 == 0)
        self.window, self.rig = self.observer.window, self.observer.rig
        self.window.instrument.use(settings.instrument)
        self.walker = Walker(self.window, seed)
        self.rng = self.walker.rng
        self._users_files = self._files_outside_the_demo()
        self._top_of_tabs = None
        self.caused = set()  # the switches that have had their effect
        self.window.engine_actions.start_demo()
        self.window.review.open([folder / "data" / EMULATED_FOLDER])

    def play(self, steps):
        window = self.window
        window.close = lambda: None  # Quit is walked through, up to this last step
        try:
            for number in range(steps):
                real_settings = window.context.real_settings
                self.walker.step()
                if window.context.real_settings is not real_settings:
                    self._after_saving_settings()
                self._let_time_pass()
                self.observer.look(paint=number % _PAINT_EVERY == 0)
                QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
                self._check()
        except Exception as error:
            error.add_note("\n".join(["The last steps:", *self.walker.story[-12:]]))
            raise
        finally:
            del window.close
            for dialog in window.findChildren(QDialog):
                dialog.reject()
            window.close()
            use_theme(night_vision=False)
        self._check_files()

    def _let_time_pass(self):
        chance = self.rng.random()
        if chance < 0.008 and not QApplication.activeModalWidget():
            detours = (
                self._calm_spell,
                self._one_fault,
                self._check_the_unit,
                self._quit_unplugged,
            )
            self.rng.choices(detours, weights=(3, 3, 1, 1))[0]()
        elif chance < 0.01:
            self.rig.wait(3.5)  # longer than the wait after too much light
        elif chance < 0.25:
            self.rig.wait(self.rng.uniform(0, 0.15))  # 0.05 s is one emulated second
        if self.rng.random() < (0.5 if QApplication.activeModalWidget() else 0.05):
            self._do_deferred_work()

    def _new_pool(self, *_, **__):
        self._pools.append(DeferredWork())
        return self._pools[-1]

    def _calm_spell(self):
        """Bring the window into a state that takes too long to be reached by chance."""
        window, rig = self.window, self.rig
        self._mend_all_and_connect()
        page, task = self.rng.choice(
            [
                (window.detectors, commands.RunDetectorTest("non_poisson")),
                (window.detectors, commands.RunDetectorTest("non_poisson")),
                (window.observing, commands.Observe(duration_s=40)),
                (window.stars, commands.TakeBackground()),
            ]
        )
        self.walker.story.append(f"calm spell: {task}")
        rig.scheduler.run_until(rig.send(task).done, patience_s=15)
        window.detectors.tests.setCurrentRow(list(DETECTOR_TESTS).index("non_poisson"))
        window.tabs.setCurrentWidget(page)

    def _one_fault(self):
        """Turn one switch while the unit measures. Among many faults, one hides the others."""
        boxes = self.window.demo_panel.boxes
        wanted = [name for name in boxes if name not in self.caused]
        name = self.rng.choice([x for x in wanted if x in EFFECTS] or wanted or list(boxes))
        self.walker.story.append(f"one fault: {name}")
        self._measure_and_turn(name)

    def _quit_unplugged(self):
        """Quit with the cable out, which brings the question about the voltage."""
        self.walker.story.append("quit unplugged")
        self._measure_and_turn("cable_pulled")
        self.window.quit()
        if question := QApplication.activeModalWidget():
            self.walker.use(question.yes)

    def _measure_and_turn(self, name):
        rig = self.rig
        self._mend_all_and_connect()
        rig.send(commands.Observe())
        rig.scheduler.run_until(lambda: rig.status.activity == "Measuring", patience_s=10)
        self.window.demo_panel.boxes[name].setChecked(True)
        rig.scheduler.run_until(lambda: EFFECTS.get(name) in rig.conditions, patience_s=1)

    def _check_the_unit(self):
        """Go through the check of the emulator, which takes six right choices in a row."""
        self.walker.story.append("check the unit")
        self.window.set_up()
        if setup := QApplication.activeModalWidget():
            setup.port.setCurrentIndex(setup.port.findData(DEMO_PORT))
            setup.check_button.click()
            dialog = QApplication.activeModalWidget()
            for control in (dialog.dome_closed, dialog.ask_button, dialog.try_button):
                self.walker.use(control)
                self._do_deferred_work()
                QApplication.processEvents()

    def _do_deferred_work(self):
        for pool in self._pools:
            pool.do_all()

    def _mend_all_and_connect(self):
        panel = self.window.demo_panel
        for box in (panel.by_hand, *panel.boxes.values()):
            box.setChecked(False)
        self.window.engine_actions.connect_unit()

    def _after_saving_settings(self):
        """Save in Set up is the one way out of the demo, and it is meant to write the settings."""
        assert self.walker.story[-1].startswith("SetupDialog:")
        self._users_files = self._files_outside_the_demo()
        self.window.context.enter_demo()

    def _check(self):
        if self.faults:
            raise self.faults[0]
        assert not [x.traceback for x in self.rig.notices if x.traceback]
        self.rig.notices.clear()
        present, status = self.window.banner.present, self.rig.status
        assert re.findall(r'href="entry:(\w+)"', present.toHtml()) == self.rig.conditions
        assert status.prompt in present.toPlainText()
        assert ("►" in present.toPlainText()) == bool(status.prompt or status.sought)
        assert present.verticalScrollBar().maximum() == 0
        self._note_effects()
        self._top_of_tabs = self._top_of_tabs or self.window.tabs.y()
        assert self.window.tabs.y() == self._top_of_tabs
        self._check_files()

    def _note_effects(self):
        """A switch that brings no condition counts as soon as it is on while the unit measures."""
        for name in self.window.demo_panel.boxes:
            if name in EFFECTS:
                has_effect = EFFECTS[name] in self.rig.conditions
            else:
                has_effect = self.rig.status.activity == "Measuring"
            if has_effect and getattr(self.rig.switches, name):
                self.caused.add(name)

    def _check_files(self):
        assert self._files_outside_the_demo() == self._users_files

    def _files_outside_the_demo(self):
        found = {}
        for top in (self.folder, config_folder()):  # the latter is also the home folder
            for folder, inner, names in os.walk(top):
                inner[:] = [name for name in inner if name != EMULATED_FOLDER]
                for path in (Path(folder, name) for name in names if name != _QTS_OWN_FILE):
                    found[path] = path.stat().st_mtime_ns
        return found

    def _give_the_user_files(self, instrument):
        self.users_night = shutil.copytree(SAMPLE_NIGHT, self.folder / "data" / SAMPLE_NIGHT.name)
        for days in (0, 1):
            record = NightFolder.under(self.folder / "data", date(2020, 3, 19 + days), True).record
            record.parent.mkdir(parents=True)
            record.write_text(WRONG_CLAIM + long_night(3, days))
        (self.folder / "stars.lst").write_text(STAR_LIST)
        save_instrument(instrument, self.folder / "unit.toml", "")
        settings = Settings(
            port="COM3",
            commands="emulator",
            instrument=str(self.folder / "unit.toml"),
            data_dir=str(self.folder / "data"),
        )
        save_settings(settings)
        return settings

    def _isolate(self, monkeypatch):
        patch = monkeypatch.setattr
        monkeypatch.chdir(self.folder)
        patch(sys, "excepthook", lambda _, error, __: self.faults.append(error))
        patch("massgui.ui.worker.ThreadPoolExecutor", self._new_pool)
        for module in ("review.source", "health.page", "health.survey"):
            patch(f"massgui.ui.pages.{module}.in_another_process", in_this_process)
        for module in ("following", "restorer", "growing_record"):
            patch(f"massgui.pipeline.live.{module}.in_another_process", in_this_process)
        patch(non_poisson, "_STEPS", _BRIEF_TEST)
        patch(socket.socket, "connect", forbid)
        patch(socket.socket, "bind", forbid)
        patch("massgui.ui.window.serve_if_asked", lambda *_: None)
        patch("massgui.ui.dialogs.indi_fields.list_devices", refuse)
        patch("massgui.ui.dialogs.setup.list_ports", list)
        patch("massgui.ui.dialogs.setup.serial_number_of", lambda _: "")
        patch("massgui.ui.help.viewer.QDesktopServices.openUrl", lambda _: True)
        patch(check, "SerialPort", refuse)
        patch(check, "EmulatedPort", lambda unit, speed: EmulatedPort(unit, math.inf))
        patch(QInputDialog, "getText", lambda *_, **__: (self.rng.choice(TEXTS), True))
        patch(QFileDialog, "exec", lambda _: self.rng.random() < 0.9)
        patch(QFileDialog, "selectedFiles", lambda dialog: [str(self._choose_path(dialog))])

    def _choose_path(self, dialog):
        """Open anything, of the right kind or not. Save into the demo's folder."""
        demo = self.folder / "data" / EMULATED_FOLDER
        if dialog.acceptMode() == QFileDialog.AcceptMode.AcceptSave:
            folder = self.rng.choice([demo, demo, demo, demo / "missing"])
            return folder / f"saved.{dialog.defaultSuffix()}"
        if dialog.fileMode() == QFileDialog.FileMode.Directory:
            return self.rng.choice([demo, demo, demo / "2020-03-19", demo.parent, self.users_night])
        files = sorted(x for x in self.folder.rglob("*") if x.is_file() and x.name[0] != ".")
        suffix = _SUFFIXES.get(dialog.windowTitle(), ".toml")
        fitting = [x for x in files if x.suffix == suffix]
        return self.rng.choice(self.rng.choice([files, fitting]))


@pytest.mark.qt_no_exception_capture
def test_a_random_walk(tmp_path, sit_down_in_virtual_time, monkeypatch):
    met, used, caused = set(), set(), set()
    for seed, steps_done in enumerate(range(0, STEPS, STEPS_IN_ONE_WINDOW), FIRST_SEED):
        print(f"A window with MASSGUI_WALK_SEED={seed}")
        shutil.rmtree(tmp_path / "data", ignore_errors=True)
        walk = Walk(seed, tmp_path, sit_down_in_virtual_time, monkeypatch)
        walk.play(min(STEPS - steps_done, STEPS_IN_ONE_WINDOW))
        met |= walk.walker.met
        used |= set(walk.walker.used)
        caused |= walk.caused
        print(f"Not used so far: {sorted(met - used)}", flush=True)
    print(f"{len(used)} of {len(met)} controls were used, and {len(caused)} switches had an effect")
    assert len(used) > min(STEPS, 700) / 3
    if STEPS >= STEPS_FOR_EVERYTHING:
        assert {name.partition(":")[0] for name in used} >= DIALOGS
        assert met - used == NEVER_OFFERED
        assert caused == {switch.name for switch in fields(Switches)}


def test_every_fault_of_the_demo_panel_has_an_effect_to_look_for():
    assert {x.name for x in fields(Switches) if x.metadata["group"] == FAULT} <= set(EFFECTS)
