"""The quantities that are followed from night to night, each declared once."""

from dataclasses import dataclass

from restoration.channels import CHANNELS


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """One quantity of the health table, with the words for a drift in it."""

    name: str  # of its column, and of the instrument's key if it has one
    title: str
    subject: str  # in a sentence; it holds {channel} if each channel has its own value
    digits: int  # after the decimal point
    least_drift: float | None  # a smaller change does not matter; None if none is looked for
    remedy: str = ""

    @property
    def columns(self) -> dict[str, str]:
        """The name of each of its columns, with the channel that it is for, if any."""
        if "{channel}" not in self.subject:
            return {self.name: ""}
        return {f"{self.name}_{channel}": channel for channel in CHANNELS}


_TEST_THE_TUBE = "Run the detector tests, and store what they measure."

QUANTITIES = (
    Quantity(
        name="non_poisson",
        title="Non-Poisson factor p",
        subject="The non-Poisson factor p of tube {channel}",
        digits=3,
        least_drift=0.015,
        remedy=f"{_TEST_THE_TUBE} A factor that keeps rising is the mark of an ageing tube.",
    ),
    Quantity(
        name="dead_time_ns",
        title="Dead time (ns)",
        subject="The dead time of tube {channel}, in ns,",
        digits=1,
        least_drift=4.0,
        remedy=_TEST_THE_TUBE,
    ),
    Quantity(
        name="scatter",
        title="Scattered light",
        subject="The share of scattered light in channel {channel}",
        digits=3,
        least_drift=0.02,
        remedy="Look for dust or dew on the segmentator, and check the alignment.",
    ),
    Quantity(
        name="flux_ratio",
        title="Flux ratio",
        subject="The flux of channel {channel}, against the other channels,",
        digits=3,
        least_drift=0.05,
        remedy="Check that the pupil is centred and clear, and the tube's counting characteristic.",
    ),
    Quantity(
        name="zero_point_mag",
        title="Zero point (mag)",
        subject="The zero point, in magnitudes,",
        digits=2,
        least_drift=0.1,
        remedy="A falling zero point means lost light: look at the mirrors and the windows.",
    ),
    Quantity(
        name="extinction_mag",
        title="Extinction (mag per airmass)",
        subject="The extinction, in magnitudes per airmass,",
        digits=2,
        least_drift=0.1,
        remedy="That is dust or haze in the air, and no fault of the unit.",
    ),
    Quantity(
        name="colour_term",
        title="Colour term",
        subject="The colour term",
        digits=2,
        least_drift=0.08,
        remedy="The band has moved: check the filter, and measure the response curve again.",
    ),
    Quantity(
        name="band_shift_nm",
        title="Shift of the band (nm)",
        subject="The shift of the band, in nm,",
        digits=0,
        least_drift=None,  # it also changes when another response curve is put to use
    ),
)
