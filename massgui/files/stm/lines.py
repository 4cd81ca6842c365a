"""The lines that massgui writes into a .stm file."""

from massgui import __version__
from massgui.files.instrument.model import Instrument
from massgui.files.star_list import star_text
from massgui.files.stm.parameters import instrument_parameters
from massgui.files.stm.records import Mode
from massgui.sky.stars import Star
from massgui.sky.times import stamp
from restoration.channels import Array


def settings_lines(time_s: float, instrument: Instrument, emulated: bool) -> str:
    origin = "EMULATED: simulated counts, not an observation" if emulated else "observed"
    parameters = instrument_parameters(instrument, emulated)
    lines = (f"P {stamp(time_s)} {key} = {value}\n" for key, value in parameters.items())
    return f"# massgui {__version__}, {origin}\n" + "".join(lines)


def star_line(time_s: float, star: Star) -> str:
    return f"O {stamp(time_s)} {star_text(star)}\n"


def mode_line(time_s: float, mode: Mode) -> str:
    return f"M {stamp(time_s)} {mode.value}\n"


def numbers_line(kind: str, time_s: float, numbers: Array) -> str:
    """Return a line of the kind `m`, for the MASS's moments, or `d`, for the DIMM's motion."""
    return f"{kind} {stamp(time_s)} {' '.join(f'{x:.7g}' for x in numbers.tolist())}\n"
