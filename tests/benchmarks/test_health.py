"""The figures of docs/health.md."""

import re
from datetime import date, timedelta

import pytest

from massgui.files.instrument.reading import default_instrument, load_instrument
from tests.massgui.support.nights import on_one_star, shifted, write_night

FIRST_NIGHT = date(2026, 1, 1)


def fortnight(run, data_dir, true_unit_of):
    """Record twelve minutes in each of 14 nights, and run `massgui health` on them."""
    stated = default_instrument()
    for night in range(14):
        true_unit = true_unit_of(stated, night)
        write_night(data_dir, FIRST_NIGHT + timedelta(night), stated, 12, true_unit)
    return run("health", data_dir / "emulated")


def test_a_creeping_tube_and_a_shifted_band_are_named(run, tmp_path):
    def ailing(stated, night):
        non_poisson = list(stated.non_poisson)
        non_poisson[1] += 0.01 * min(max(night - 5, 0), 5)  # from the seventh night on
        return shifted(stated, 25).changed({"non_poisson": tuple(non_poisson)})

    ran = fortnight(run, tmp_path, ailing)
    print(ran.err)
    drifts = {row["night"]: row["drifts"] for row in ran.rows if row["drifts"]}
    assert drifts == {"2026-01-07": "non_poisson_B"}
    assert re.search(r"tube B has risen .* the night of 2026-01-07", ran.err)
    shift_nm = float(re.search(r"The band lies (\d+) ± \d+ nm to the red", ran.err)[1])
    assert shift_nm == pytest.approx(25, abs=8)


def test_a_sound_unit_has_no_drift_and_keeps_its_constants(run, tmp_path):
    ran = fortnight(run, tmp_path, lambda stated, night: stated)
    print(ran.err)
    assert "Nothing has drifted" in ran.err
    assert "agrees with the response curve" in ran.err
    assert "better values" not in ran.err


def test_a_steady_haze_shows_in_the_transparency(run, tmp_path):
    """The hazy night must take its zero point from the clear ones beside it."""
    clear, hazy, _ = (
        write_night(
            tmp_path,
            date(2026, 1, day),
            default_instrument(),
            4,
            emulated=False,
            transparency=share,
        )
        for day, share in ((1, 1.0), (2, 0.7), (3, 1.0))
    )
    assert run("health", tmp_path, "--store").status == 0
    assert run("reduce", clear).column("transparency") == pytest.approx([1.0] * 4, abs=0.05)
    assert run("reduce", hazy).column("transparency") == pytest.approx([0.7] * 4, abs=0.05)


def causes_of(run, tmp_path, recording, *options):
    """Return the flags and notes of each row, together."""
    (tmp_path / "night.stm").write_text(recording.text)
    rows = run("reduce", tmp_path / "night.stm", *options).rows
    return [f"{row['flags']} {row['notes']}".split() for row in rows]


@pytest.mark.parametrize(
    ("switch", "cause"),
    [
        ("cirrus", "unsteady_flux"),
        ("wind_shake", "unsteady_flux"),
        ("twilight", "stale_background"),
        ("lamp", "interference"),
        ("sparks", "interference"),
        ("garbled_blocks", "interference"),
        ("afterpulses", "detector_constants"),
        ("long_dead_time", "detector_constants"),
        ("scattered_light", "scattered_light"),
        ("crosstalk", "crosstalk"),
        ("swapped_cables", "swapped_channels"),
        ("vignetted", "shaded_aperture"),
    ],
)
def test_each_ailment_of_the_emulator_is_named(run, tmp_path, switch, cause):
    recording = on_one_star(default_instrument(), 1.0, seed=3)
    setattr(recording.switches, switch, True)
    recording.observe(6)
    assert sum(cause in causes for causes in causes_of(run, tmp_path, recording)) >= 4


def test_a_sound_emulated_unit_is_left_in_peace(run, tmp_path):
    causes = []
    for preset in ("mass-dimm", "mass"):
        for seed, magnitude in enumerate((1.0, 2.0, 3.0)):
            recording = on_one_star(load_instrument(preset), magnitude, seed)
            recording.observe(40)
            causes += causes_of(run, tmp_path, recording, "--instrument", preset)
    troubled = [(minute, named) for minute, named in enumerate(causes) if named]
    print(f"{len(troubled)} of {len(causes)} sound minutes are flagged or noted: {troubled}")
    assert len(troubled) < 0.01 * len(causes)
