"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from massgui.cli.parser import build_parser
from massgui.files.instrument.reading import load_instrument
from massgui.files.results import column_names
from massgui.files.star_list import read_star_list
from massgui.observing.conditions import Trouble
from massgui.pipeline.flags import FLAG_NAMES
from restoration.diagnosis.causes import CAUSES
from restoration.simulation.atmosphere import Layer
from tests.massgui.support.commands import PAIR, long_night
from tests.massgui.support.videos import ser, video
from tests.restoration.support.bench import preset, twinkle

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]}
MANUAL = "\n".join(text for _, text in sorted(PAGES.items()))
SERVICE = (ROOT / "docs" / "massgui-observe.service").read_text().replace("\\\n", "")
NEED_NOTHING_ELSE = ("reduce", "stats", "atmos", "calibrate", "health", "dimm")


def blocks(language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", MANUAL)


COMMANDS = [x for block in blocks("sh") for x in block.splitlines() if x.startswith("massgui")]


@pytest.fixture(scope="module")
def users_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    for name in ("nights", "spectra"):
        (folder / name).mkdir()
    for day in range(2):
        (folder / "nights" / f"20032{day}-mass.stm").write_text(long_night(3, day))
    shutil.copytree(folder / "nights", folder / "massgui-data" / "emulated")
    for name in ("response.crv", "our-unit.crv"):
        shutil.copy(PAIR.with_name("response.crv"), folder / name)
    shutil.copy(PAIR, folder)
    (folder / "spectra" / "a05.sp").write_text("200 1\n1200 1\n")
    (folder / "ours.toml").write_text(blocks("toml")[0])
    (folder / "video.ser").write_bytes(ser(video(300), interval_s=0.01))
    flux = twinkle(preset("mass-dimm"), [[Layer(8000, 1e-13, 12)]] * 60, seed=0)
    np.save(folder / "counts.npy", np.random.default_rng(0).poisson(flux * [54, 98, 332, 500]))
    return folder


@pytest.mark.parametrize("line", [*COMMANDS, re.search(r"bin/(massgui .*)", SERVICE)[1]])
def test_commands(line, run, users_files, monkeypatch):
    """Those that need a window or a unit are only parsed."""
    command, _, source = re.split("[#>]", line)[0].partition("<")
    arguments = shlex.split(command.replace("~/", ""))[1:]
    if build_parser().parse_args(arguments).module in NEED_NOTHING_ELSE:
        monkeypatch.chdir(users_files)
        ran = run(*arguments, stdin=Path(source.strip()).read_bytes() if source else b"")
        assert (ran.status, "warning" in ran.err) == (0, False)


def test_the_notebook_finds_the_seeing(users_files):
    (code,) = blocks("python")
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=users_files, text=True)
    assert printed.startswith("()")
    assert float(re.search(r"value=([\d.]+)", printed)[1]) == pytest.approx(0.32, rel=0.25)


def test_the_instrument_file_and_the_star_list(users_files, tmp_path):
    assert load_instrument(str(users_files / "ours.toml")).magnification == 15.1
    (tmp_path / "stars").write_text(re.search(r"# HR .*\n.*\n", MANUAL)[0])
    assert [star.hr for star in read_star_list(tmp_path / "stars", pytest.fail)] == [7001]


def test_every_flag_note_and_condition_has_its_entry():
    entries = re.findall(r"(?m)^### (\w+)$", PAGES[ROOT / "docs" / "troubleshooting.md"])
    assert [cause.name for cause in CAUSES if cause.name not in FLAG_NAMES] == []
    names = [*FLAG_NAMES, *(trouble.key for trouble in Trouble)]
    assert [name for name in names if name not in entries] == []


def test_the_index_lists_every_page_once():
    listed = ["index.md", *re.findall(r"]\(([\w-]+\.md)", PAGES[ROOT / "docs" / "index.md"])]
    assert sorted(listed) == sorted(path.name for path in ROOT.glob("docs/*.md"))


def test_every_column_is_explained():
    names = [x for x in column_names([0.5]) if not re.search("_err|_[A-D]", x)]
    assert [name for name in names if f"`{name}`" not in MANUAL] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths(page):
    for name, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = page.parent / name if name else page
        assert target.exists()
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8")) if anchor else [""]
        assert anchor in [re.sub(r"[^\w-]", "", x.lower().replace(" ", "-")) for x in headings]
    assert [
        x for x in re.findall(r"`(\w+/[\w/]+\.py)`", PAGES[page]) if not (ROOT / x).exists()
    ] == []
