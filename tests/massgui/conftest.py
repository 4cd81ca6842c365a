import pytest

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
