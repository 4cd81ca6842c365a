"""`massgui check`, `--trace` and `massgui bug-report`."""

import os
import zipfile

import numpy as np
import pytest

from device.mass.table import EMULATOR_TABLE
from massgui import __version__
from massgui.files.settings import Settings, save_settings, settings_path


@pytest.fixture
def table(tmp_path):
    """The emulator's table with a wrong code on line 34, as Notepad would save it."""
    text = EMULATOR_TABLE.read_text(encoding="utf-8").replace("status = 0xE0", "Status = 0xE7", 1)
    (path := tmp_path / "unit.toml").write_text(text, encoding="utf-16", newline="\r\n")
    assert text.splitlines()[33] == "Status = 0xE7"
    return path


def test_the_demo_passes_after_two_answers(run):
    ran = run("check", "--port", "demo", stdin=b"y\nYes\n")
    assert (ran.status, "Close the dome" in ran.err) == (0, True)
    assert [line[:2] for line in ran.out.splitlines()[:-1]] == ["ok"] * 19


@pytest.mark.parametrize("answer", [b"", b"n\n", b"\n"])
def test_nothing_is_sent_until_the_dome_is_closed(run, tmp_path, answer):
    ran = run("check", "--port", "demo", "--trace", tmp_path / "trace", stdin=answer)
    assert (ran.status, ran.out, "--dome-closed" in ran.err) == (1, "", True)
    assert len((tmp_path / "trace").read_text().splitlines()) == 1


def test_nothing_is_set_until_the_user_agrees(run, tmp_path):
    ran = run("check", "--port", "demo", "--dome-closed", "--trace", tmp_path / "trace")
    sent = [x.split() for x in (tmp_path / "trace").read_text().splitlines() if " sent " in x]
    assert {words[3] for words in sent} == {"identity", "status", "temperature"}
    assert (ran.status, "No setting was tried" in ran.out) == (0, True)


def test_a_wrong_code_is_named_with_its_line_over_a_serial_port(run, bench, table):
    ran = run("check", "--port", bench.folder / "port", "--commands", table, "--yes")
    assert ran.status == 1
    assert "FAILED Counter of A and B: Module 1 does not know" in ran.out
    assert "Look at counter.status (line 34)." in ran.out


def test_a_port_needs_a_table_and_must_exist(run, tmp_path):
    assert "--commands" in run("check", "--port", tmp_path / "none", "--yes").err
    ran = run("check", "--port", tmp_path / "none", "--commands", "emulator", "--yes")
    assert (ran.status, "FAILED Port" in ran.out, "no such port" in ran.out) == (1, True, True)


def test_a_bug_report_holds_what_it_says(run, table, tmp_path):
    for age, night in enumerate(["2026-03-20", "2026-03-19"]):
        (log := tmp_path / "data" / night / "night.log").parent.mkdir(parents=True)
        log.write_text(f"the log of {night}")
        os.utime(log, (1e9, 1e9 - age))
    save_settings(Settings(commands=str(table), data_dir=str(tmp_path / "data")))
    trace, report = tmp_path / "trace.txt", tmp_path / "report.zip"
    run("check", "--port", "demo", "--dome-closed", "--trace", trace)
    ran = run("bug-report", "--trace", trace, "-o", report)
    with zipfile.ZipFile(report) as archive:
        found = {name: archive.read(name) for name in archive.namelist()}
    assert ran.out.partition("\n")[2] == found.pop("contents.txt").decode()
    assert all(f"{name}: " in ran.out for name in found)
    versions = found.pop("versions.txt").decode().splitlines()
    assert {f"massgui {__version__}", f"numpy {np.__version__}"} <= set(versions)
    assert found == {
        "settings.toml": settings_path().read_bytes(),
        "commands.toml": table.read_bytes(),
        "night.log": b"the log of 2026-03-20",
        "trace.txt": trace.read_bytes(),
    }


def test_a_bug_report_is_saved_even_if_all_else_is_broken(run, tmp_path, monkeypatch):
    settings_path().write_text("port = ")
    monkeypatch.chdir(tmp_path)
    ran = run("bug-report", "--commands", "missing.toml", "--trace", tmp_path)
    assert (ran.status, ran.out.count("Left out: ")) == (0, 4)
    with zipfile.ZipFile(next(tmp_path.glob("massgui-bug-report-*.zip"))) as archive:
        assert archive.read("settings.toml") == b"port = "
    assert "end its name with .zip" in run("bug-report", "-o", "night.stm").err


def test_observe_traces_from_the_first_request_to_the_voltages_end(run, tmp_path):
    (tmp_path / "quick.toml").write_text("[timing]\nbackground_s = 1\n[detectors]\nsettle_s = 0")
    options = ["--instrument", tmp_path / "quick.toml", "--camera", "none", "--mount", "none"]
    options += ["--duration", 2, "--speed", 1000, "--data-dir", tmp_path]
    assert run("observe", "--port", "demo", *options, "--trace", tmp_path / "trace").status == 0
    text = (tmp_path / "trace").read_text()
    assert "demo is opened" in text.splitlines()[1]
    assert text.endswith("demo is closed\n")
    assert text.rindex("auxiliary high_voltage_on") < text.rindex("auxiliary high_voltage_off")
    assert text.count("counter_cd data") >= 3 * 143  # the blocks of three seconds
