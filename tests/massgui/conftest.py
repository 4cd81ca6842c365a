import io

import pytest

from massgui.cli.main import main
from tests.massgui.commands import Ran
from tests.massgui.rig import Rig


@pytest.fixture
def make_rig(tmp_path):
    rigs = []

    def make(*arguments, **options):
        rigs.append(Rig(tmp_path / "data", *arguments, **options))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.engine.close()


@pytest.fixture
def rig(make_rig):
    return make_rig().connect()


@pytest.fixture
def run(capsys, monkeypatch):
    def massgui(*arguments, stdin=b""):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin))))
        try:
            status = main([str(x) for x in arguments])
        except SystemExit as end:
            status = end.code
        return Ran(status, *capsys.readouterr())

    return massgui
