"""The random instrument and starting time of a simulated night."""

import math
from datetime import UTC, datetime

from massgui.files.instrument.reading import default_instrument
from massgui.models.keys import KEYS, SettingError

_YEAR_START_S = datetime(2026, 1, 1, tzinfo=UTC).timestamp()


def random_instrument(rng):
    """Any allowed value can come up. Those that make a run cheap come up most."""

    def value(name, cheap_low, cheap_high):
        key = KEYS[name]
        low, high = key.limits if rng.random() < 0.08 else (cheap_low, cheap_high)
        low = max(low, key.least or 0, 0.05)
        return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.2g}")

    while True:
        changes = {
            "latitude_deg": rng.choice([rng.uniform(-45, 45)] * 4 + [rng.uniform(-90, 90)]),
            "longitude_deg": rng.uniform(-180, 180),
            "horizon_deg": value("horizon_deg", 20, 45),
            "exposure_ms": value("exposure_ms", 2, 20),
            "base_time_s": value("base_time_s", 0.1, 3),
            "accumulation_s": value("accumulation_s", 1, 60),
            "background_s": value("background_s", 1, 5),
            "background_every_s": value("background_every_s", 60, 14400),
            "settle_s": rng.choice([0, value("settle_s", 1, 8)]),
            "high_voltage_v": value("high_voltage_v", 600, 1000),
            "most_counts_per_ms": value("most_counts_per_ms", 1000, 60000),
        }
        try:
            return default_instrument().changed(changes)
        except SettingError:
            continue


def random_start_s(rng, site):
    dusk_s, dawn_s = site.next_dark_hours(_YEAR_START_S + rng.uniform(0, 3e7))
    in_the_night_s = rng.uniform(dusk_s, dawn_s)
    edges_s = [dusk_s - rng.uniform(0, 30), dawn_s - rng.uniform(0, 60), dawn_s + 7200]
    return rng.choice([in_the_night_s] * 4 + edges_s)


def patch_at_random(rng, monkeypatch):
    """Vary what no setting can, and take out the costly parts that have tests of their own."""
    if rng.random() < 0.85:  # massgui takes it for a real unit, on UTC
        monkeypatch.setattr("massgui.observing.connection.IDENTITY", "no such unit")
    if rng.random() < 0.95:  # restoring is most of the cost, and has tests of its own
        monkeypatch.setattr("massgui.pipeline.live.restorer._feed", lambda x, _: (x, []))
    monkeypatch.setattr("massgui.pipeline.live.restorer.LONG_BACKLOG_BYTES", math.inf)
    kept = rng.choice([0, 1_000_000])
    monkeypatch.setattr("massgui.observing.recording.record_file._KEPT_BYTES", kept)
    error_arcsec = rng.choice([0, 0, 60, 170])
    monkeypatch.setattr("device.emulator.mount._POINTING_ERROR_ARCSEC", error_arcsec)
