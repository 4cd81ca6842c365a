"""Installs massgui as users do, each time into an empty environment: `make installs`."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TEST_TOOLS = (
    "pytest",
    "pytest-qt",
    "pytest-timeout",
    "pytest-xdist",
    "hypothesis",
    "greenlet",
    "pypdf",
)
# Whole nights and outside clients are left out, since they take long. The libraries' warnings
# about one another are not ours to mend.
QUICK_TESTS = """
    -q -n 3 --dist worksteal -p no:cacheprovider -W ignore::DeprecationWarning
    --ignore tests/massgui/observing --ignore tests/massgui/faults/test_process.py
    --ignore tests/massgui/cli/test_processes.py --ignore tests/device/test_indi.py
    --ignore tests/massgui/faults/test_guardian.py --ignore tests/device/test_indi_mount.py
    --ignore tests/simulation/test_nights.py
"""
# The demo as the command starts it, until it has a profile on the screen.
DEMO = """
import sys
from massgui.cli.main import main
from massgui.ui.window import MainWindow

def refresh(window, usual=MainWindow.refresh):
    usual(window)
    if any(not row.flags for row in window.observing.view.results.rows):
        print("a profile is on the screen")
        window.close()

if __name__ == "__main__":
    MainWindow.refresh = refresh
    sys.exit(main(["--demo", "--data-dir", "data"]))
"""


def run(*command: object, folder: Path, timeout_s: float = 1500) -> str:
    environment = os.environ | {"MASSGUI_CONFIG": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONPATH", None)
    done = subprocess.run(
        list(map(str, command)),
        cwd=folder,
        env=environment,
        timeout=timeout_s,
        stdout=subprocess.PIPE,
        text=True,
        check=False,
    )
    if done.returncode:
        sys.exit(f"{done.stdout}\nThis failed: {' '.join(map(str, command))}")
    return done.stdout


def install_and_try(name: str, scratch: Path, *requirements: object) -> Path:
    print(f"Installing {name}", flush=True)
    (folder := scratch / name.replace(" ", "-")).mkdir()
    python = folder / "venv" / "bin" / "python"
    run(sys.executable, "-m", "venv", "venv", folder=folder)
    run(python, "-m", "pip", "--disable-pip-version-check", "install", *requirements, folder=folder)
    shutil.copy(ROOT / "tests" / "skies" / "pair" / "night.stm", folder)
    (folder / "demo.py").write_text(DEMO)
    table = run(python.with_name("massgui"), "reduce", "night.stm", folder=folder)
    demo = run(python, "demo.py", folder=folder, timeout_s=180)
    if len(table.splitlines()) != 4 or "profile" not in demo:
        sys.exit(f"massgui does not work {name}")
    return python


def oldest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    ranges = [*project["dependencies"], *project["optional-dependencies"]["indi"]]
    return [re.sub(r">=([^,]+).*", r"==\1", x) for x in ranges]


def repository(scratch: Path) -> str:
    """The URL of a repository with what git would commit here, also if this is no clone."""
    path = scratch / "massgui.git"
    run("git", "init", "--quiet", "--bare", path, folder=scratch)
    git = ("git", f"--git-dir={path}", f"--work-tree={ROOT}")
    author = ("-c", "user.name=massgui", "-c", "user.email=", "-c", "commit.gpgsign=false")
    run(*git, "add", "--all", folder=ROOT)
    run(*git, *author, "commit", "--message", "The working tree", folder=ROOT)
    return f"git+{path.as_uri()}"


def main() -> None:
    pins = (ROOT / "requirements-dev.txt").read_text().split()
    tools = [pin for pin in pins if pin.partition("==")[0] in TEST_TOOLS]
    with tempfile.TemporaryDirectory() as name:
        scratch, held = Path(name), ("-c", ROOT / "requirements-dev.txt")
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", scratch, folder=ROOT)
        (wheel,) = scratch.glob("*.whl")
        install_and_try("from a wheel", scratch, wheel, *held)
        install_and_try("from git", scratch, repository(scratch), *held)
        python = install_and_try(
            "with the oldest versions", scratch, wheel, *oldest_versions(), *tools
        )
        print(run(python, "-m", "pytest", *QUICK_TESTS.split(), folder=ROOT).splitlines()[-1])


if __name__ == "__main__":
    main()
