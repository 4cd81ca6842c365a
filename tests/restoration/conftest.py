import pytest

from restoration import Weights
from restoration.simulation.atmosphere import Layer
from tests.restoration.support.bench import observe, preset, read_apertures, read_curve, twinkle
from tests.restoration.support.reference import SKIES


@pytest.fixture(scope="session")
def mass():
    return preset("mass")


@pytest.fixture(scope="session")
def _minute(mass):
    layers = [Layer(2000, 6e-14, 10), Layer(8000, 4e-14, 10)]
    return observe(mass, twinkle(mass, [layers] * 60, seed=1), magnitude=2, seed=2)


@pytest.fixture
def minute(_minute):
    """Moments of a good minute, with 6e-14 at 2 km and 4e-14 at 8 km. A test may spoil them."""
    return _minute.copy()


@pytest.fixture(scope="session")
def reference():
    """The weights of the instrument that saw the reference skies."""
    folder = SKIES / "pair"
    return Weights(read_apertures(folder / "instrument.toml"), read_curve(folder / "response.crv"))
