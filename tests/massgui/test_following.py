"""Following files while another program writes them."""

import gzip
from queue import SimpleQueue

import pytest

from massgui.errors import InputError
from massgui.files.instrument.reading import load_instrument
from massgui.files.results import rows_text
from massgui.pipeline.live import following
from massgui.pipeline.live.following import Follower, files_to_follow
from massgui.pipeline.loading import load
from massgui.pipeline.reduction import Reduction
from tests.massgui.support.commands import PAIR

REDUCTION = Reduction(load_instrument("mass-dimm"))
DIMM_SETTINGS = """P 2020-03-19 23:59:00 Camera/Geometry/Scale = 0.5
P 2020-03-19 23:59:00 General/DIMM/ApertureSize = 9
P 2020-03-19 23:59:00 General/DIMM/ApertureBase = 20
"""


def dimm_lines(first_s, end_s):
    numbers = "100 0 0 0 0 0 0 40 0 0.95 0.78 0 0 0.02 0.02" + " 0" * 10
    return "".join(
        f"d 2020-03-20 00:{second // 60:02}:{second % 60:02} {numbers}\n"
        for second in range(first_s, end_s)
    )


def t_line(minute, seeing, day=1):
    layers = "0.5 1e-14 1 2e-14 2 3e-14 4 0 8 5e-14 16 6e-14"
    return f"T 2009-05-0{day} 03:{minute:02}:10 X 6 1.5 {seeing} {layers}\n"


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def seeings(loaded):
    return [row.seeing_free_arcsec.value for row in loaded.results.rows]


@pytest.fixture
def follow(monkeypatch):
    """Start following. The function that comes back waits for a snapshot that meets a condition."""
    monkeypatch.setattr(following, "_POLL_S", 0.01)
    monkeypatch.setattr(following, "_SEARCH_S", 0.0)
    monkeypatch.setattr(following, "_REST_PER_WORK", 0)
    followers = []

    def start(*paths):
        news = SimpleQueue()
        followers.append(Follower(paths, REDUCTION, news.put))

        def until(condition):
            while not condition(loaded := news.get(timeout=60)):
                pass
            return loaded

        return until

    yield start
    for follower in followers:
        follower.close()


def test_turbinas_mass_file_is_followed_past_half_lines_and_into_the_next_night(follow, tmp_path):
    (tmp_path / "090501.stm").write_text("a layout of Turbina 2.x\n")
    path = tmp_path / "090501.mass"
    path.write_text(t_line(0, 0.4) + t_line(1, 0.5)[:-2])  # its last J would read 6e-1
    until = follow(tmp_path)
    first = until(seeings)
    assert (seeings(first), first.results.rows[0].flags) == ([0.4], ())
    append(path, "4\n")
    assert seeings(until(lambda loaded: len(seeings(loaded)) == 2)) == [0.4, 0.5]
    (tmp_path / "090502.mass").write_text(t_line(0, 0.6, day=2))
    assert until(lambda loaded: seeings(loaded) == [0.6]).paths == (tmp_path / "090502.mass",)


@pytest.mark.parametrize("dimm_is", ["on time", "late", "not there at first"])
def test_a_mass_and_a_dimm_file_side_by_side_give_what_opening_them_gives(
    follow, tmp_path, dimm_is
):
    mass, dimm = tmp_path / "200319-mass.stm", tmp_path / "200319-dimm.stm"
    text = PAIR.read_text()
    cut = text.index("m 2020-03-20 00:01:40") + 90
    written_s = {"on time": 101, "late": 20, "not there at first": 0}[dimm_is]
    all_dimm = DIMM_SETTINGS + dimm_lines(1, 181)
    dimm_cut = len(DIMM_SETTINGS + dimm_lines(1, written_s)) if written_s else 0
    if written_s:
        dimm.write_text(all_dimm[:dimm_cut])
    mass.write_text(text[:cut])
    until = follow(tmp_path)
    until(lambda loaded: len(seeings(loaded)) == 1)
    append(dimm, all_dimm[dimm_cut:])
    append(mass, text[cut:])
    followed = until(lambda loaded: len(seeings(loaded)) == 3).results.rows
    assert all(row.seeing_total_arcsec.value > row.seeing_free_arcsec.value for row in followed)
    assert rows_text(followed) == rows_text(load([tmp_path], REDUCTION).results.rows)


def test_mauna_keas_files_are_joined_as_they_grow_and_appear(follow, tmp_path):
    (tmp_path / "20210305_dimm.dat").write_text("2021 3 4 20 30 30 0.8\n")
    until = follow(tmp_path)
    until(seeings)
    (tmp_path / "20210305_masspro.dat").write_text("2021 3 4 20 30 0" + " 1e-14" * 6 + " 0.4\n")
    (row,) = until(lambda loaded: 0.4 in seeings(loaded)).results.rows
    assert row.seeing_total_arcsec.value == 0.8


def test_a_packed_record_is_followed(follow, tmp_path):
    text, path = PAIR.read_text(), tmp_path / "night.stm.gz"
    cut = text.index("M 2020-03-20 00:01:00")
    path.write_bytes(gzip.compress(text[:cut].encode()))
    until = follow(path)
    until(lambda loaded: len(seeings(loaded)) == 1)
    with path.open("ab") as file:
        file.write(gzip.compress(text[cut:].encode()))
    rows = until(lambda loaded: len(seeings(loaded)) == 3).results.rows
    assert rows_text(rows[:2]) == rows_text(load([PAIR], REDUCTION).results.rows[:2])


def test_a_file_that_goes_away_keeps_its_rows_until_it_is_back(follow, tmp_path):
    path = tmp_path / "live.mass"
    path.write_text(t_line(0, 0.4))
    until = follow(path)
    until(seeings)
    path.unlink()
    assert seeings(until(lambda loaded: "no such file" in loaded.warnings[0])) == [0.4]
    path.write_text(t_line(5, 0.7))
    assert "Waiting" not in str(until(lambda loaded: seeings(loaded) == [0.7]).warnings)


def test_a_record_that_is_begun_anew_is_restored_anew(follow, tmp_path):
    text, path = PAIR.read_text(), tmp_path / "live.stm"
    path.write_text(text)
    until = follow(path)
    until(lambda loaded: len(seeings(loaded)) == 3)
    path.write_text(text[: text.index("m 2020-03-20 00:01:40")])
    assert until(lambda loaded: len(seeings(loaded)) == 1).warnings == ()


def test_named_files_move_on_together_once_the_next_night_holds_something(tmp_path):
    first, second = (
        [tmp_path / f"2021030{day}_{name}.dat" for name in ("dimm", "mass")] for day in (5, 6)
    )
    for path in first:
        path.write_text("2021 3 4 20 30 30 0.8\n")
    for path in second:
        path.touch()
    assert files_to_follow(first) == tuple(first)
    second[0].write_text("2021 3 5 20 30 30 0.8\n")
    assert files_to_follow(first) == tuple(second)


def test_a_wrong_name_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        Follower([tmp_path / "nothing.mass"], REDUCTION, print)
