"""The zero point, the band and the transparency, on nights of the emulated sky."""

from datetime import date

import pytest

from massgui.files.instrument.reading import default_instrument
from tests.massgui.support.nights import shifted, write_night

UNIT = default_instrument().changed({"accumulation_s": 20})


def test_a_clear_night_tells_the_band_and_gives_its_rows_a_transparency(run, tmp_path):
    record = write_night(tmp_path, date(2026, 1, 1), UNIT, 4, shifted(UNIT, -25), emulated=False)
    assert {row["transparency"] for row in run("reduce", record).rows} == {""}
    ran = run("health", record, "--store", "--accumulation", 20)
    assert ran.column("band_shift_nm") == pytest.approx([-25], abs=8)
    assert "nm to the blue" in ran.err
    assert run("reduce", record).column("transparency") == pytest.approx([1.0] * 4, abs=0.05)
