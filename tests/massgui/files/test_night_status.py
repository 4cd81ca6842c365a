import pytest

from massgui.files.night_status import read_troubles

LOG = (
    "1970-01-01 00:01:00 WARNING The unit is at 41 °C.\n"
    "1970-01-01 00:02:00 INFO    Star: Vega\n"
    "1970-01-01 00:03:00 ERROR   The link is lost.\n"
    "    1970-01-01 00:03:00 ERROR in a traceback\n"
)


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("cp1252", " \r")]
)
def test_a_log_that_an_editor_has_saved_gives_the_same_troubles(tmp_path, encoding, line_end):
    (tmp_path / "night.log").write_bytes(LOG.replace("\n", line_end).encode(encoding))
    assert read_troubles(tmp_path) == [(60, "The unit is at 41 °C."), (180, "The link is lost.")]
