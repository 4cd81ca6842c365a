import configparser
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

# pyserial and asyncio choose their own modules by the system, so they are loaded first.
WITHOUT_POSIX = """
import asyncio, importlib, pkgutil, sys, filelock, serial.tools.list_ports
import multiprocessing.connection, scipy.optimize, pyqtgraph, tqdm, indipyclient
for name in ("fcntl", "termios", "tty", "pty", "pwd", "grp", "resource"):
    sys.modules[name] = None
for package in map(importlib.import_module, ("massgui", "device", "restoration")):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        try:
            importlib.import_module(module.name)
        except ImportError:
            print(module.name)
"""


def test_only_the_pseudo_terminal_needs_posix():
    printed = subprocess.check_output([sys.executable, "-c", WITHOUT_POSIX], text=True)
    assert printed.split() == ["device.emulator.terminal"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a Linux desktop's folders")
def test_the_launcher_starts_this_installation(run, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert run("launcher").out == f"{tmp_path}/applications/massgui.desktop\n"
    (entry := configparser.ConfigParser()).read(tmp_path / "applications" / "massgui.desktop")
    assert Path(entry["Desktop Entry"]["Icon"]).is_file()
    command = [*shlex.split(entry["Desktop Entry"]["Exec"]), "--version"]
    assert subprocess.check_output(command, text=True).startswith("massgui ")
