"""The zero point, the band and the transparency, on nights of the emulated sky."""

from datetime import date

import pytest

from massgui.files.instrument.reading import default_instrument
from tests.massgui.support.nights import shifted, write_night

UNIT = default_instrument().changed({"accumulation_s": 20})


def test_rows_get_their_transparency_once_a_zero_point_is_stored(run, tmp_path):
    """The hazy night must take its zero point from the clear ones beside it."""
    clear, hazy, _ = (
        write_night(tmp_path, date(2026, 1, day), UNIT, 4, emulated=False, transparency=share)
        for day, share in ((1, 1.0), (2, 0.7), (3, 1.0))
    )
    assert {row["transparency"] for row in run("reduce", hazy).rows} == {""}
    assert run("health", tmp_path, "--store", "--accumulation", 20).status == 0
    assert run("reduce", clear).column("transparency") == pytest.approx([1.0] * 4, abs=0.05)
    assert run("reduce", hazy).column("transparency") == pytest.approx([0.7] * 4, abs=0.05)


def test_a_band_to_the_blue_is_told_in_nanometres(run, tmp_path):
    record = write_night(tmp_path, date(2026, 1, 1), UNIT, 4, true_unit=shifted(UNIT, -25))
    ran = run("health", record, "--accumulation", 20)
    assert ran.column("band_shift_nm") == pytest.approx([-25], abs=8)
    assert "nm to the blue" in ran.err
    assert "EMULATED" in ran.err
