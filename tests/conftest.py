import os
import shutil
import threading
from pathlib import Path

import pytest
from hypothesis import settings
from tqdm import TMonitor

from tests.device.handset import AUTOSTAR, Handset
from tests.device.indi_server import Server, until

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")

pytest_plugins = ["tests.massgui.support.fixtures", "tests.massgui.ui.fixtures"]

REFERENCE_DATA = Path(__file__).parents[2] / "shared"


def require(present, what):
    """A user may lack it; the project's own checks may not."""
    if not present:
        missing = pytest.fail if os.environ.get("MASSGUI_REQUIRE_ALL") else pytest.skip
        missing(f"needs {what}")


@pytest.fixture(scope="session")
def shared():
    if os.environ.get("MASSGUI_WITHOUT_REFERENCE_DATA"):
        pytest.skip("needs the reference data")
    require((REFERENCE_DATA / "skies").is_dir(), "the reference data")
    return REFERENCE_DATA


@pytest.fixture
def indi(tmp_path):
    require(shutil.which("indiserver"), "indiserver, from Debian's indi-bin")
    server = Server(tmp_path)
    server.start()
    yield server
    server.stop()


@pytest.fixture
def handset():
    stand_in = Handset()
    yield stand_in
    stand_in.close()


@pytest.fixture
def autostar(handset, tmp_path):
    """The driver is told its port and kept off all others. It is not yet connected."""
    require(shutil.which("indi_lx200autostar"), "indi_lx200autostar, from Debian's indi-bin")
    server = Server(tmp_path, ["indi_lx200autostar"])
    server.start()
    try:
        server.set(
            f"{AUTOSTAR}.DEVICE_AUTO_SEARCH.INDI_DISABLED=On",
            f"{AUTOSTAR}.DEVICE_PORT.PORT={handset.port}",
            f"{AUTOSTAR}.POLLING_PERIOD.PERIOD_MS=100",
        )
        until(lambda: server.get(f"{AUTOSTAR}.DEVICE_PORT.PORT") == handset.port)
        until(lambda: server.get(f"{AUTOSTAR}.DEVICE_AUTO_SEARCH.INDI_DISABLED") == "On")
        yield server
    finally:
        server.stop()


@pytest.fixture(autouse=True)
def _own_home(tmp_path_factory, monkeypatch):
    """No test touches the user's settings or nights."""
    home = tmp_path_factory.mktemp("home")
    for name in ("HOME", "USERPROFILE", "XDG_STATE_HOME", "MASSGUI_CONFIG"):
        monkeypatch.setenv(name, str(home))
    monkeypatch.delenv("MASSGUI_DEBUG", raising=False)


def _kept_by_a_library(thread):
    return isinstance(thread, TMonitor) or thread.name.startswith("pytest_timeout")


@pytest.fixture(autouse=True)
def _no_leaked_thread():
    before = set(threading.enumerate())
    yield
    new = [x for x in set(threading.enumerate()) - before if not _kept_by_a_library(x)]
    for thread in new:
        thread.join(2)
    assert [thread.name for thread in new if thread.is_alive()] == []
