"""Response curves and spectra: two columns, nm and a value."""

from pathlib import Path

import resources
from massgui.errors import InputError, file_error, quoted
from massgui.files.plain.columns import number, split_fields
from massgui.files.plain.text import read_text
from restoration import Curve, star_spectrum

MODEL_RESPONSES = {path.stem: path for path in (resources.FOLDER / "responses").glob("*.crv")}
_MOST_POINTS = 20_000
_VISIBLE_NM = (200, 1200)


def read_curve(path: Path) -> Curve:
    points: dict[float, float] = {}
    for line_number, line in enumerate(read_text(path).split("\n"), 1):
        values = [number(field) for field in split_fields(line) if field]
        if not values or (not points and values[0] is None):
            continue  # a title or a header
        place = f"{path}, line {line_number}"
        if len(values) != 2 or values[0] is None or values[1] is None:
            raise InputError(f"{place}: {quoted(line)} is not two numbers; give nm and a value")
        if values[1] < 0:
            raise InputError(f"{place}: the value {values[1]:g} is negative; make it 0")
        if points.setdefault(values[0], values[1]) != values[1]:
            raise InputError(f"{place}: {values[0]:g} nm has two values; remove one")
    if len(points) > _MOST_POINTS:
        raise InputError(f"{path}: over {_MOST_POINTS} points; thin the curve out")
    try:
        return curve_from_points(points)
    except ValueError as error:
        raise InputError(f"{path}: {error}; give two columns, nm and a value") from error


def curve_from_points(points: dict[float, float]) -> Curve:
    ordered = sorted(points.items())
    return Curve(tuple(round(nm, 6) / 1e9 for nm, _ in ordered), tuple(y for _, y in ordered))


def curve_points(curve: Curve) -> list[tuple[float, float]]:
    pairs = zip(curve.wavelengths_m, curve.values, strict=True)
    return [(round(metres * 1e9, 6), value) for metres, value in pairs]


def curve_text(curve: Curve) -> str:
    return "# nm, photon response\n" + "".join(f"{nm} {y}\n" for nm, y in curve_points(curve))


def check_response(curve: Curve) -> None:
    lit = [nm for nm, value in curve_points(curve) if value > 1e-3 * max(curve.values)]
    if lit[0] < _VISIBLE_NM[0] or lit[-1] > _VISIBLE_NM[1]:
        raise ValueError(
            f"the response runs from {lit[0]:g} to {lit[-1]:g}; "
            f"give wavelengths in nm, between {_VISIBLE_NM[0]} and {_VISIBLE_NM[1]}"
        )


def spectrum_files(folder: Path) -> dict[str, Path]:
    """By their codes, in lower case."""
    try:
        return {x.stem.lower(): x for x in sorted(folder.iterdir()) if x.suffix.lower() == ".sp"}
    except OSError as error:
        raise file_error(folder, error) from error


def load_spectrum(name: str) -> Curve:
    """`flat`, a spectral type, or a file of photons per nm."""
    try:
        return star_spectrum(name)
    except ValueError:
        if Path(name).exists():
            return read_curve(Path(name))
    raise InputError(
        f"there is no spectrum {quoted(name)}; give flat, a type such as A0V, or a file"
    )
