"""Response curves and spectra: two columns, nm and a value."""

from pathlib import Path

import numpy as np

import resources
from massgui.errors import InputError, file_error, quoted
from massgui.files.plain.columns import number, split_fields
from massgui.files.plain.text import Warn, read_text
from restoration import Curve, star_spectrum

MODEL_RESPONSES = {path.stem: path for path in (resources.FOLDER / "responses").glob("*.crv")}
_MAX_POINTS = 20_000
_BAND_NM = np.linspace(400, 550, 151)  # where every star shines and every MASS counts
_NM_PER_UNIT = {"nm": 1.0, "ångström": 0.1, "µm": 1e3, "metres": 1e9}
# The coolest stars give about as many photons at 5000 nm as at 500. So another unit is believed
# only if it puts ten times more light into the band than nm do.
_TRUST_IN_NM = 10


def ignore(_warning: str) -> None:
    """Drop a warning that the user has been given before."""


def read_curve(path: Path, warn: Warn = ignore) -> Curve:
    """Read a response or a spectrum. Wavelengths that cannot be nm are converted, with a warning.

    Raises InputError.
    """
    points = _read_points(path)
    light = _light_in_band(points)
    unit = max(light, key=lambda unit: light[unit])
    if light[unit] <= _TRUST_IN_NM * light["nm"]:
        unit = "nm"
    if unit != "nm" and list(points) not in (sorted(points), sorted(points, reverse=True)):
        raise InputError(f"{path}: its first column is no wavelength; give nm, and then the value")
    try:
        curve = curve_from_points({x * _NM_PER_UNIT[unit]: y for x, y in points.items()})
    except ValueError as error:
        raise InputError(f"{path}: {error}; give two columns, nm and a value") from error
    if unit != "nm":
        warn(
            f"{path}: its wavelengths, {min(points):g} to {max(points):g}, are read as {unit}. "
            "Its values are taken to count photons, per nm in a spectrum; if they are energies, "
            "multiply each by its wavelength"
        )
    elif light["ångström"] > 1.01 * light["nm"]:
        warn(f"{path}: it is read as a very cool star in nm; if it is in ångström, convert it")
    return curve


def _read_points(path: Path) -> dict[float, float]:
    points: dict[float, float] = {}
    for line_number, line in enumerate(read_text(path).split("\n"), 1):
        values = [number(field) for field in split_fields(line) if field]
        if not values or (not points and values[0] is None):
            continue  # a title or a header
        place = f"{path}, line {line_number}"
        if len(values) != 2 or values[0] is None or values[1] is None:
            raise InputError(f"{place}: {quoted(line)} is not two numbers; give nm and a value")
        wavelength = values[0]
        value = values[1]
        if value < 0:
            raise InputError(f"{place}: the value {value:g} is negative; make it 0")
        if points.setdefault(wavelength, value) != value:
            raise InputError(
                f"{place}: {wavelength:g} has two values; "
                "give each wavelength once, in the first column"
            )
        if len(points) > _MAX_POINTS:
            raise InputError(f"{path}: over {_MAX_POINTS} points; thin the curve out")
    return points


def _light_in_band(points: dict[float, float]) -> dict[str, float]:
    """Return the curve's mean in the band, for each unit that its wavelengths may have."""
    wavelengths, values = np.array(sorted(points.items()) or [(0, 0)]).T
    values = values / (values.max() or 1)
    return {
        unit: float(np.interp(_BAND_NM / size, wavelengths, values, left=0, right=0).mean())
        for unit, size in _NM_PER_UNIT.items()
    }


def curve_from_points(points: dict[float, float]) -> Curve:
    ordered = sorted(points.items())
    return Curve(tuple(round(nm, 6) / 1e9 for nm, _ in ordered), tuple(y for _, y in ordered))


def curve_points(curve: Curve) -> list[tuple[float, float]]:
    pairs = zip(curve.wavelengths_m, curve.values, strict=True)
    return [(round(metres * 1e9, 6), value) for metres, value in pairs]


def curve_text(curve: Curve) -> str:
    return "# nm, photon response\n" + "".join(f"{nm} {y}\n" for nm, y in curve_points(curve))


def spectrum_files(folder: Path) -> dict[str, Path]:
    """Return the folder's spectra by their codes, in lower case."""
    try:
        return {x.stem.lower(): x for x in sorted(folder.iterdir()) if x.suffix.lower() == ".sp"}
    except OSError as error:
        raise file_error(folder, error) from error


def load_spectrum(name: str, warn: Warn) -> Curve:
    """Return the spectrum for `flat`, a spectral type, or a file of photons per nm."""
    try:
        return star_spectrum(name)
    except ValueError:
        if Path(name).exists():
            return read_curve(Path(name), warn)
    raise InputError(
        f"there is no spectrum {quoted(name)}; give flat, a type such as A0V, or a file"
    )
