import io
import os
from dataclasses import replace

import pytest

from device.emulator import modules
from device.mass.table import emulator_table
from massgui.cli.main import main
from tests.massgui.support.bench_unit import BenchUnit
from tests.massgui.support.commands import Ran
from tests.massgui.support.rig import NOON, Rig, quick_instrument


@pytest.fixture
def make_rig(tmp_path):
    rigs = []

    def make(*arguments, **options):
        rigs.append(Rig(tmp_path / "data", *arguments, **options))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.close()


@pytest.fixture
def rig(make_rig):
    return make_rig().connect()


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.setattr("massgui.cli.campaign._BAR_AFTER_S", float("inf"))  # on a slow machine

    def massgui(*arguments, stdin=b""):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin))))
        try:
            status = main([str(x) for x in arguments])
        except SystemExit as end:
            status = end.code
        return Ran(status, *capsys.readouterr())

    return massgui


@pytest.fixture
def bench(tmp_path):
    if os.name != "posix":
        pytest.skip("needs pseudo-terminals")
    unit = BenchUnit(tmp_path)
    yield unit
    unit.close()


@pytest.fixture
def real_rig(make_rig, monkeypatch):
    """An emulator that does not say so: massgui takes it for a real unit, on UTC."""
    monkeypatch.setattr(modules, "IDENTITY", "MASS")

    def make(utc_s=NOON, instrument=None, **options):
        instrument = instrument or quick_instrument(accumulation_s=20)
        rig = make_rig(instrument, utc_s=utc_s, **{"speed": 1} | options)
        rig.factory = replace(rig.factory, table=replace(emulator_table(), identity="MASS"))
        return rig.connect()

    return make
