"""A record's background between its measurements, and its diagnosis from row to row."""

import pickle
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import chain

import numpy as np
import pytest

from massgui.files.instrument.reading import default_instrument
from massgui.files.results import rows_text
from massgui.pipeline.record.stream import StmPipeline
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import restore_rows, weights_for
from massgui.sky.site import Site
from restoration import count_moments
from restoration.simulation.atmosphere import Layer
from restoration.simulation.photons import count_photons
from restoration.simulation.scintillation import Twinkling

INSTRUMENT = default_instrument()
SITE = Site(50.0, 0.0)
EVENING = datetime(2022, 1, 2, 19, tzinfo=UTC)  # at new Moon; the sky is dark for eleven hours
STAR = 400 * INSTRUMENT.apertures.areas_m2 / INSTRUMENT.apertures.areas_m2[3]


def line(kind, minutes, text):
    return f"{kind} {EVENING + timedelta(minutes=minutes):%Y-%m-%d %H:%M:%S} {text}"


def series(mode, minutes, moments):
    rows = (" ".join(f"{x:.7g}" for x in row) for row in moments)
    seconds = (line("m", minutes + (n + 1) / 60, row) for n, row in enumerate(rows))
    return [line("M", minutes, mode), *seconds]


def start(minutes=0):
    site = ["General/Site/Latitude = 50 0 0", "General/Site/Longitude = 0 0 0"]
    return [*(line("P", minutes, x) for x in site), star(minutes, "Pole")]


def star(minutes, name):
    return line("O", minutes, f"1 {name} 0 0 0 90 0 0 2.0 0.0 A05")


def background(minutes, share):
    counts = np.random.default_rng(0).poisson(share * STAR, (10_000, 4))
    return series("Background", minutes, count_moments(counts))


@cache
def light():
    twinkling = Twinkling(weights_for(INSTRUMENT), [Layer(6000, 6e-14, 14)], 1.3, 1000, 1e-3, True)
    rng = np.random.default_rng(0)
    return np.vstack([twinkling.draw(rng) for _ in range(30)])


@cache
def on_star(share, seed=0):
    rng = np.random.default_rng(seed)
    return count_moments(count_photons(STAR * (light() + share), INSTRUMENT.detectors, rng))


def normal(minutes, share):
    return series("Normal", minutes, on_star(share))


def rows(*lines, **overrides):
    pipeline = StmPipeline(Reduction(INSTRUMENT, {"accumulation_s": 30, **overrides}), "record")
    return restore_rows(pipeline.feed(list(lines)) + pipeline.finish())


def said(row):
    return " ".join([*row.flags, *(f"({note})" for note in row.notes)])


def test_a_faint_background_lasts_all_night_but_not_for_ever():
    ages = [1, 9 * 60, 48 * 60 + 9 * 60]
    found = rows(*start(), *background(0, 0.003), *(x for t in ages for x in normal(t, 0.003)))
    assert [said(row) for row in found] == ["", "", "stale_background"]


def test_a_bright_background_is_noted_and_then_flagged_until_it_is_measured_again():
    aged = (x for minutes in (20, 40, 60) for x in normal(minutes, 0.1))
    found = rows(*start(), *background(0, 0.1), *aged, *background(61, 0.1), *normal(62, 0.1))
    assert [said(row) for row in found] == ["", "(stale_background)", "stale_background", ""]
    assert "60 minutes old" in found[2].findings[0].words
    assert found[2].findings[0].size == pytest.approx(0.025, rel=0.05)


@pytest.mark.parametrize(("share", "expected"), [(0.003, ""), (0.1, "stale_background")])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (star(1, "Other"), "another star"),
        (line("P", 1, "massgui/HighVoltage = 900"), "another voltage"),
        (line("P", 1, "massgui/ThresholdB = 0.8"), "or threshold"),
    ],
)
def test_a_change_makes_the_background_stale_where_that_matters(change, words, share, expected):
    (row,) = rows(*start(), *background(0, share), change, *normal(1, share))
    assert said(row) == expected
    assert all(words in finding.words for finding in row.findings)


def test_the_background_is_scaled_by_the_exposure():
    longer = line("P", 1, "Operations/Normal mode/Exposition = 2")
    (row,) = rows(*start(), *background(0, 0.1), longer, *normal(1, 0.2))
    assert row.background == pytest.approx(0.1 * STAR, rel=0.02)  # per ms
    assert row.flux == pytest.approx(STAR / 2, rel=0.02)


@pytest.mark.parametrize(("lamp_before", "expected"), [(1, "(interference)"), (0, "interference")])
def test_a_lamp_is_corrected_only_if_the_background_had_it_too(lamp_before, expected):
    rng = np.random.default_rng(0)
    lamp = 0.08 * (1 + np.sin(0.2 * np.pi * np.arange(30_000)))[:, None]
    sky = rng.poisson(STAR * (0.003 + lamp_before * lamp[:10_000]))
    counts = count_photons(STAR * (light() + 0.003 + lamp), INSTRUMENT.detectors, rng)
    measured = (
        series("Background", 0, count_moments(sky)),
        series("Normal", 1, count_moments(counts)),
    )
    (row,), (sound,) = (
        rows(*start(), *chain(*measured)),
        rows(*start(), *background(0, 0.003), *normal(1, 0.003)),
    )
    assert said(row) == expected
    right = row.theta0_arcsec.value == pytest.approx(sound.theta0_arcsec.value, rel=0.04)
    assert right == (not row.flags)


def minutes_at_dawn(sun_deg):
    times_s = EVENING.timestamp() + 60 * np.arange(11 * 60, 13 * 60)
    altitudes = [SITE.sun_altitude_deg(x) for x in times_s]
    return round(np.interp(sun_deg, altitudes, np.arange(11 * 60, 13 * 60)))


def test_the_background_follows_the_twilight_by_a_magnitude_a_degree():
    early, later, late = (minutes_at_dawn(x) for x in (-11, -10.5, -9))
    record = [*start(early), *background(early, 0.02), *normal(later, 0.03), *normal(late, 0.12)]
    first, second = rows(*record)
    assert [first.background[3], second.background[3]] == pytest.approx([12, 48], rel=0.15)
    assert second.flux == pytest.approx(STAR, rel=0.02)
    assert [said(first), said(second)] == ["", "stale_background"]
    assert "twilight" in second.findings[0].words
    assert rows(*record, saturation=False)[1].background[3] == pytest.approx(8, rel=0.02)


def test_rows_are_the_same_live_in_batches_and_all_at_once():
    minutes = [series("Normal", 1 + n, on_star(0.003, seed=n)) for n in range(8)]
    minutes[3].insert(0, star(4, "Other"))
    record = [*start(), *background(0, 0.003), *(x for lines in minutes for x in lines)]
    wrong = {"accumulation_s": 30, "non_poisson": (1.03, 1.05, 1.04, 1.01)}
    pipeline, live = StmPipeline(Reduction(INSTRUMENT, wrong), "record"), []
    for first in range(0, len(record), 45):
        live += restore_rows(pipeline.feed(record[first : first + 45]))
        pipeline = pickle.loads(pickle.dumps(pipeline))  # as when another process takes over
    whole = rows(*record, **wrong)
    assert rows_text(live) == rows_text(whole)
    assert [row.findings for row in live] == [row.findings for row in whole]
    assert "detector_constants" in said(whole[-1])
    alone = rows(*start(), *background(0, 0.003), *minutes[-1], **wrong)
    assert alone[0].findings != whole[-1].findings  # so the minutes before it did count


def test_reduce_says_in_words_what_it_has_found(run, tmp_path):
    wrong = line("P", 0, "Devices/Bicounter 1/NonPoissonB = 1.2")
    record = [*start(), wrong, *background(0, 0.003), *normal(1, 0.003)]
    (path := tmp_path / "night.stm").write_text("\n".join(record) + "\n")
    ran = run("reduce", path)
    assert ran.rows[0]["flags"].startswith("detector_constants")
    assert (
        "detector_constants in 1 of the rows (1 flagged), last at 2022-01-02T19:01:15Z" in ran.err
    )
    assert "non-Poisson factor of channel B is about 1.0" in ran.err
