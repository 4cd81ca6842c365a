"""Makes the Makefile's environments, and installs what Qt needs. It needs only Python itself."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHON = ROOT / ".venv" / "bin" / "python"
PACKAGES = ("massgui", "device", "restoration")
OUTSIDE_CLIENT = "pycmox==0.2.4"  # one test talks to the emulator with it
# The programs without which some tests are skipped, each with its Debian package.
TOOLS = {"indiserver": "indi-bin"}


def install_system_packages(packages: list[str]) -> bool:
    names = " ".join(packages)
    sudo = [] if os.geteuid() == 0 else ["sudo"]
    if not all(map(shutil.which, ["apt-get", *sudo])):
        print(f"Missing system packages, by their Debian names: {names}. Please install them.")
        return False
    print(f"Installing missing system packages with apt-get: {names}", flush=True)
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    subprocess.run([*apt, "update"], check=False)
    install = [*apt, "install", "-y", "--no-install-recommends", *packages]
    return subprocess.run(install, check=False, stdout=subprocess.DEVNULL).returncode == 0


def run(*command: object) -> None:
    words = [str(word) for word in command]
    if subprocess.run(words, check=False).returncode:
        sys.exit(f"This failed: {' '.join(words)}")


def make_venv(folder: Path, requirements: str) -> list[str]:
    """Make an environment with these requirements, and return the command that installs in it."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("massgui needs Python 3.11 or later: make PYTHON=python3.11 ...")
    if not importlib.util.find_spec("ensurepip"):  # Debian ships it apart
        install_system_packages([f"python3.{sys.version_info.minor}-venv"])
    print(f"Setting up {folder.relative_to(ROOT)}; this takes a minute or two.", flush=True)
    python = str(folder / "bin" / "python")
    pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    run(sys.executable, "-m", "venv", folder)
    run(*pip, "-r", ROOT / requirements)
    return pip


def make_docs_environment() -> None:
    make_venv(ROOT / "build" / "docs-tools", "requirements-docs.txt")


def make_environment() -> None:
    pip = make_venv(ROOT / ".venv", "requirements-dev.txt")
    run(*pip, "--no-deps", "--no-build-isolation", "-e", ROOT)
    run(PYTHON, "-m", "compileall", "-q", *(ROOT / x for x in PACKAGES))
    if subprocess.run([*pip, OUTSIDE_CLIENT], check=False, capture_output=True).returncode:
        print(f"{OUTSIDE_CLIENT} is not to be had for this system, so its test will be skipped.")


def see_to_qt() -> None:
    from massgui.cli.display import missing_packages

    if missing := missing_packages():
        install_system_packages([*missing, "fonts-dejavu-core"])


def install_tools() -> None:
    if missing := [package for tool, package in TOOLS.items() if not shutil.which(tool)]:
        install_system_packages(missing)


if __name__ == "__main__":
    steps = {
        "environment": make_environment,
        "docs": make_docs_environment,
        "qt": see_to_qt,
        "tools": install_tools,
    }
    steps[sys.argv[1]]()
