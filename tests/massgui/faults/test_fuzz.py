"""Whatever comes in gives a result or one clear line. Frames and robots have their own tests."""

import tracemalloc

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import resources
from massgui.errors import InputError
from massgui.files.star_list import read_star_list
from massgui.observing.procedures.scenario import MAX_STEPS, parse_scenario
from tests.massgui.support.commands import PAIR
from tests.massgui.support.videos import fits, ser, video

with_fixtures = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
TOKENS = [
    b"nan",
    b"inf",
    b"-1",
    b"0",
    b"1e308",
    b"1e-320",
    b"9" * 30,
    b"\n",
    b"\0",
    b"\xff",
    b"",
    b"=",
]
STM = b"".join(PAIR.read_bytes().splitlines(keepends=True)[:55])
STM += b"".join(b"d 2020-03-20 00:00:%02d 100" % x + b" 0.7" * 24 + b"\n" for x in range(1, 9))
FRAMES = video(120, size=(48, 24))
PROFILES = PAIR.with_name("atmos-12.txt").read_bytes()


@st.composite
def damaged(draw, data, within=None):
    """Some words, or some bytes, become something else."""
    for _ in range(draw(st.integers(1, 5))):
        start = draw(st.integers(0, (within or len(data)) - 1))
        end = start + draw(st.integers(0, 4))
        if not within and draw(st.booleans()):
            start, end = data.rfind(b" ", 0, start) + 1, max(data.find(b" ", start), start)
        data = data[:start] + draw(st.sampled_from(TOKENS) | st.binary(max_size=4)) + data[end:]
    return data


def check(ran):
    assert "a fault in massgui" not in ran.err
    assert ran.out if ran.status == 0 else ran.err.splitlines()[-1].startswith("massgui: ")


@with_fixtures
@given(damaged(STM))
def test_records(run, tmp_path, data):
    (tmp_path / "x.stm").write_bytes(data)
    check(run("reduce", tmp_path / "x.stm"))
    check(run("atmos", stdin=data))


@with_fixtures
@given(damaged(PROFILES))
def test_other_programs_profiles(run, tmp_path, data):
    (tmp_path / "x.txt").write_bytes(data)
    check(run("stats", tmp_path / "x.txt"))


@with_fixtures
@given(damaged((resources.FOLDER / "instruments" / "mass-dimm.toml").read_bytes()))
def test_instrument_files(run, tmp_path, data):
    (tmp_path / "x.toml").write_bytes(data)
    check(run("weights", "--instrument", tmp_path / "x.toml"))


@with_fixtures
@given(damaged(ser(FRAMES, interval_s=0.01), within=44) | damaged(fits(FRAMES), within=560))
def test_videos(run, tmp_path, data):
    (tmp_path / "x.ser").write_bytes(data)
    check(run("dimm", tmp_path / "x.ser"))


@with_fixtures
@given(damaged(b"7001 Alp Lyr 18 36 56 + 38 47 1 0.03 0.00 A05\n" * 2))
def test_star_lists(tmp_path, data):
    (tmp_path / "x.lst").write_bytes(data)
    try:
        stars = read_star_list(tmp_path / "x.lst", lambda _: None)
    except InputError:
        return
    assert all(0 <= x.ra_deg <= 360 and abs(x.dec_deg) <= 90 > abs(x.magnitude) for x in stars)


@given(st.text("NBFnx019+*() ", max_size=250))
def test_scenarios(formula):
    try:
        steps = parse_scenario(formula)
    except InputError:
        return
    assert 0 < len(steps) <= MAX_STEPS
    assert set(steps) <= set("NBF")


def test_past_a_limit_little_is_read_or_built(run, tmp_path):
    with (tmp_path / "x.stm").open("wb") as file:
        file.write(b"m " * 2_000_000)
        file.truncate(10**9)
    run("reduce", PAIR)  # so that the imports do not count
    tracemalloc.start()
    try:
        assert run("reduce", tmp_path / "x.stm").refused("over 1 MB")
        grid = ",".join(f"{1 + x / 500}" for x in range(10_000))
        assert run("reduce", PAIR, "--grid", grid).refused("1 to 50 heights")
        with pytest.raises(InputError, match="over 100000 steps"):
            parse_scenario("999999999*N")
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
