"""The choices that turn a record into results, and which of them wins."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from massgui.files.night import read_corrections
from massgui.models.instrument import Changes, Instrument
from massgui.models.keys import CALIBRATION
from restoration import Curve


@dataclass(frozen=True)
class Reduction:
    """The choices for a reduction. A record's settings beat `instrument`; `overrides` beat both."""

    instrument: Instrument
    overrides: Changes = field(default_factory=dict)
    prefer_instrument: bool = False  # its calibration then beats the record's and the stored one
    spectrum: Curve | None = None  # instead of the star's own
    dimm_file: Path | None = None  # instead of the -dimm.stm beside a record
    # For bare counts, which say nothing of the sky:
    background: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)  # counts per exposure
    airmass: float = 1.0

    def settings(self, recorded: Changes | None = None) -> Instrument:
        """Return the settings in force, given those of a record. Raises SettingError."""
        ignored = CALIBRATION if self.prefer_instrument else ()
        kept = {name: value for name, value in (recorded or {}).items() if name not in ignored}
        return self.instrument.changed(kept | dict(self.overrides))

    def with_overrides(self, changes: Changes) -> Self:
        """Return the reduction with these overrides added, which beat those that it has."""
        return replace(self, overrides={**self.overrides, **changes})

    def for_record(self, record: Path) -> Self:
        """Add the corrections that are stored beside the record."""
        if self.prefer_instrument:
            return self
        return replace(self, overrides={**read_corrections(record), **self.overrides})
