"""A made-up night of rows, for tests of what shows them."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from massgui.files.instrument.typed import GRIDS_KM
from massgui.models.row import Row
from massgui.pipeline.live.restorer import RestoredNight
from massgui.sky.site import Site
from restoration.diagnosis.finding import Finding
from restoration.layers.profile import Estimate

EQUATOR = Site(latitude_deg=0, longitude_deg=0)
EVENING_S = datetime.fromisoformat("2020-03-20T19:00Z").timestamp()
GRID_KM = GRIDS_KM["12"]
CROSSTALK = Finding(
    cause="crosstalk",
    channels=("A", "B"),
    size=0.03,
    spoils=True,
    words="Channel A counts 3.0% of the pulses of channel B. Check the shields of their cables, "
    "and raise the threshold of channel A.",
)


def made_up_row(minute, **changes):
    rng = np.random.default_rng(minute)
    wobble = 1 + 0.25 * np.sin(minute / 23) + 0.05 * rng.normal()
    layers = (
        1e-14 * wobble * rng.lognormal(0, 0.4, 12) * [4, 1, 1, 1, 0.5, 0.3, 0.2, 1, 3, 4, 1, 0.5]
    )
    indices = np.array([80, 60, 40, 20, 4, 20, 45, 8, 30, 9]) * 1e-3 * wobble
    row = Row(
        time_s=EVENING_S + 60 * minute + 30,
        duration_s=60.0,
        dated=True,
        emulated=True,
        star=("Sirius", "Regulus", "Spica", "Antares")[minute // 150 % 4],
        airmass=1 + ((minute % 150 - 75) / 150) ** 2,
        samples=60,
        left_out=0,
        flags=(),
        flux=np.array([40.0, 72, 250, 380]) * (1 + 0.02 * rng.normal()),
        background=np.array([0.2, 0.3, 0.9, 1.4]),
        indices=indices,
        index_errors=0.03 * indices,
        fitted_indices=indices,
        heights_km=GRID_KM,
        intensities=layers,
        intensity_errors=0.15 * layers,
        mean_height_km=7.8,
        seeing_free_arcsec=Estimate(0.42 * wobble, 0.02),
        seeing_free_unbiased_arcsec=Estimate(0.40 * wobble, 0.01),
        seeing_total_arcsec=Estimate(0.7 * wobble, 0.01),
        ground_intensity=Estimate(2e-13 * wobble, 1e-14),
        ground_share=Estimate(0.5, 0.02),
        theta0_arcsec=Estimate(2 / wobble, 0.02),
        tau0_ms=Estimate(3.1 / wobble, 0.05),
        wind_m_s=Estimate(25 + rng.normal(), 1),
        layer_winds_m_s=np.where(layers > 3e-14, 30, np.nan),
        r2=2.4 + 0.3 * rng.normal(),
        r2_limit=8.0,
        transparency=0.97 + 0.01 * rng.normal(),
        site=EQUATOR,
        background_time_s=EVENING_S + minute // 45 * 2700,
    )
    return replace(row, **changes)


def made_up_night(minutes, **changes_by_minute):
    """`at_7={"r2": 20}` changes the row of minute 7."""
    rows = tuple(made_up_row(x, **changes_by_minute.get(f"at_{x}", {})) for x in range(minutes))
    return RestoredNight(rows=rows, heights_km=GRID_KM, method="n3")
