import numpy as np
import pytest

from restoration import count_moments
from restoration.counting.moments import LAG_0, LAG_1, LAG_2, MEANS
from tests.restoration.support.reference import SKIES, read_moments


def test_moments_match_the_reference_night():
    ours = count_moments(np.load(SKIES / "pair/counts.npy"))
    assert ours == pytest.approx(read_moments("pair")[:20], rel=1e-3, abs=2e-6)


def test_alternating_light_has_its_closed_form():
    depths = np.array([0.1, 0.2, -0.3, 0.4])
    (row,) = count_moments(100 * (1 + np.outer((-1) ** np.arange(1000), depths)))
    products = np.array([0.01, 0.04, 0.09, 0.16, 0.02, -0.03, 0.04, -0.06, 0.08, -0.12])
    assert row[MEANS] == pytest.approx(100)
    assert row[LAG_0] == pytest.approx(products * 1000 / 999)
    assert row[LAG_1] == pytest.approx(-products * 999 / 998)
    assert row[LAG_2] == pytest.approx(products[:4] * 998 / 997)


@pytest.mark.parametrize(("samples", "rows"), [(0, 0), (999, 0), (2500, 2)])
def test_an_unfinished_base_time_is_left_out(samples, rows):
    assert count_moments(np.ones((samples, 4))).shape == (rows, 28)


def test_darkness_gives_zeros():
    assert not count_moments(np.zeros((1000, 4), dtype=np.uint16)).any()


def test_counts_need_four_columns():
    with pytest.raises(ValueError, match="shape"):
        count_moments(np.ones((4, 1000)))
