"""Every command and option. It imports nothing heavy, so that --help is quick."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from massgui import __version__
from massgui.errors import one_line, quoted

_ANY_NIGHT = "what reduce takes, result tables, or other programs' profiles"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {one_line(message)}; see {self.prog} --help\n")


def _number(low: float, high: float = math.inf) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            top = f"to {high:g}" if high < math.inf else "up"
            raise argparse.ArgumentTypeError(f"{quoted(text)} is not a number from {low:g} {top}")
        return value

    return parse


def _jobs(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text[:9]) <= 60):
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not a whole number from 1 to 60")
    return int(text)


def _four_counts(text: str) -> tuple[float, ...]:
    if text.count(",") != 3:
        raise argparse.ArgumentTypeError("give four numbers, such as 0.2,0.3,1,1.5")
    return tuple(map(_number(0, 65535), text.split(",")))


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="massgui",
        description="Observe with a MASS and restore turbulence profiles. "
        "Without a command, open the window.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"massgui {__version__}")
    parser.add_argument("--demo", action="store_true", help="observe the built-in emulator")
    _add_observing(parser)
    _add_instrument(parser)
    _add_recipe(parser)
    parser.set_defaults(module="window")
    commands = parser.add_subparsers(metavar="COMMAND", parser_class=_Parser)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        sub: argparse.ArgumentParser = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            allow_abbrev=False,
        )
        sub.add_argument("--version", action="version", version=f"massgui {__version__}")
        sub.set_defaults(module=name.replace("-", "_"))
        return sub

    _open(command("open", "show a recorded night, or one that is still being written"))
    _observe(command("observe", "observe without a window, and print the result table"))
    _check(command("check", "check a unit and its command table, with the voltage off"))
    _emulate(command("emulate", "run the emulator on a pseudo-terminal, and print its path"))
    _reduce(command("reduce", "restore profiles from counts, .stm files or night folders"))
    _stats(command("stats", "print the quartiles of layers and integrals over any nights"))
    _health(command("health", "print the unit's health night by night, and say what has drifted"))
    _calibrate(command("calibrate", "estimate scattered light and non-Poisson factors from nights"))
    _atmos(command("atmos", "stand in for atmos: a .stm on standard input, its lines out"))
    _weights(command("weights", "print the weighting functions Q(h), in m^(-1/3)"))
    _response(command("response", "print what a grid makes of a thin layer at each height"))
    _dimm(command("dimm", "print the seeing from a DIMM video"))
    indi = command("indi", "list the cameras and mounts of an INDI server")
    indi.add_argument("server", nargs="?", default="127.0.0.1", metavar="HOST[:PORT]")
    _bug_report(command("bug-report", "save the trace, log, table, settings and versions as a zip"))
    command("launcher", "add massgui to the desktop's menu of applications (Linux)")
    for sub in commands.choices.values():
        _keep_earlier_options(parser, sub)
    return parser


def _keep_earlier_options(parser: argparse.ArgumentParser, sub: argparse.ArgumentParser) -> None:
    """argparse would reset an option that is given before the command's name."""
    shared = vars(parser.parse_args([])).keys() - {"module"}
    for action in sub._actions:
        if action.dest in shared:
            action.default = argparse.SUPPRESS


def _add_unit(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", required=True, help="a serial port, or demo for the built-in emulator")
    add("--commands", metavar="TABLE", help="the unit's command table, or emulator")


def _add_trace(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--trace", type=Path, metavar="FILE", help="write every frame of the link")


def _check(parser: argparse.ArgumentParser) -> None:
    _add_unit(parser)
    _add_trace(parser)
    add = parser.add_argument
    add("--dome-closed", action="store_true", help="do not ask whether the dome is closed")
    add("--yes", action="store_true", help="ask nothing: the dome is closed, and all steps may run")


def _bug_report(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--trace", type=Path, metavar="FILE", help="a trace that was written with --trace")
    add("--commands", metavar="TABLE", help="the unit's command table (that of Set up)")
    add("--instrument", metavar="FILE", help="the instrument file (that of Set up)")
    add("--data-dir", type=Path, metavar="DIR", help="where nights are kept (that of Set up)")
    add("-o", "--output", type=Path, metavar="FILE", help="the zip file (named by the time)")


def _observe(parser: argparse.ArgumentParser) -> None:
    _add_unit(parser)
    add = parser.add_argument
    add("--duration", type=_number(0.1), metavar="S", help="stop after so many seconds on the star")
    plan = parser.add_mutually_exclusive_group().add_argument
    plan("--nights", type=_number(1), metavar="N", help="from dusk to dawn, N times; inf for ever")
    plan("--scenario", metavar="FORMULA", help="such as 10*(B+30*N)")
    _add_observing(parser)
    _add_instrument(parser)
    _add_recipe(parser)
    _add_output(parser)


def _emulate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--speed", type=_number(0.1), metavar="N", help="emulated seconds per second (1)")
    add("--replay", type=Path, metavar="COUNTS", help="play these counts as the star")
    add("--background", type=_four_counts, metavar="A,B,C,D", help="of a replay, per exposure (0)")
    add("--seed", type=int, default=0, metavar="N", help="another number gives another sky")
    _add_habits(parser)
    _add_instrument(parser)


def _reduce(parser: argparse.ArgumentParser) -> None:
    _add_inputs(parser, ".npy or CSV counts, .stm, or folder")
    _add_campaign(parser)
    parser.add_argument("--cn2", action="store_true", help="add each layer's Cn², in m^(-2/3)")


def _open(parser: argparse.ArgumentParser) -> None:
    _add_inputs(parser, _ANY_NIGHT)
    parser.add_argument("--follow", action="store_true", help="files that are still being written")
    _add_publish(parser)


def _stats(parser: argparse.ArgumentParser) -> None:
    _add_inputs(parser, _ANY_NIGHT)
    _add_campaign(parser)
    add = parser.add_argument
    add("--ao-profile", type=Path, metavar="FILE", help="write the median profile for AO models")


def _health(parser: argparse.ArgumentParser) -> None:
    _add_inputs(parser, "what reduce takes")
    _add_campaign(parser)
    add = parser.add_argument
    add("--store", action="store_true", help="keep each night's better values with that night")


def _calibrate(parser: argparse.ArgumentParser) -> None:
    _add_inputs(parser, "what reduce takes")
    _add_output(parser)


def _atmos(parser: argparse.ArgumentParser) -> None:
    parser.allow_abbrev = True  # as atmos does
    add = parser.add_argument
    seconds = _number(1, 3600)
    limit = _number(1e-6)
    grid = "0.5,1,2,4,8,16"
    add("-a", "--accum-time", type=seconds, default=60.0, metavar="S", help="per profile (60)")
    add("-Z", "--profile-grid", default=grid, metavar="H,H,...", help=f"heights in km ({grid})")
    add("-r", "--mass-response", type=Path, metavar="CRV", help="the MASS's response (a model)")
    add("-c", "--ccd-response", type=Path, metavar="CRV", help="the DIMM camera's (550 nm)")
    add("-s", "--spectra-dir", type=Path, metavar="DIR", help="holds a05.sp and so on (models)")
    add("-x", "--chi2-threshold", type=limit, default=25.0, metavar="X", help="limit on R² (25)")
    add("--dimm", type=Path, metavar="FILE", help="the DIMM's .stm, unless it is merged in")
    ignored = parser.add_argument_group("accepted with a warning, and ignored").add_argument
    ignored("-b", "--background-threshold", metavar="X")
    ignored("-t", "--tikhonov-alpha", metavar="X")
    ignored("-v", "--verbose", action="store_true")
    ignored("-w", "--dump-weight", action="store_true")


def _weights(parser: argparse.ArgumentParser) -> None:
    _add_instrument(parser)
    _add_grid(parser)
    _add_corrections(parser)
    _add_light(parser)
    _add_output(parser)


def _response(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--heights", metavar="H,H,...", help="of the thin layer, in km (0.2 to 30)")
    add("--noise", type=Path, metavar="INPUT", help="a night to take the fluctuations from")
    _add_instrument(parser)
    _add_recipe(parser)
    _add_spectrum(parser)
    _add_output(parser)


def _add_inputs(parser: argparse.ArgumentParser, kinds: str) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help=kinds)
    _add_instrument(parser)
    add("--prefer-instrument", action="store_true", help="over a .stm's optics and detectors")
    _add_recipe(parser)
    _add_light(parser)
    add("--background", type=_four_counts, metavar="A,B,C,D", help="of bare counts, per exposure")
    add("--dimm", type=Path, metavar="FILE", help="the DIMM's .stm (the -dimm.stm beside each)")


def _add_campaign(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=_jobs, default=1, metavar="N", help="files at once (1)")
    _add_output(parser)


def _dimm(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("video", nargs="+", type=Path, metavar="VIDEO", help="SER, FITS, or a folder of frames")
    _add_instrument(parser)
    add("--accumulation", type=_number(1, 1e6), metavar="S", help="seconds for each row (60)")
    add("--zenith-angle", type=_number(0, 80), metavar="DEG", help="of the star (0)")
    add("--frame-rate", type=_number(0.1, 1e5), metavar="N", help="a second (the video's own)")
    _add_output(parser)


def _add_observing(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("observing")
    add = group.add_argument
    add("--speed", type=_number(0.1), metavar="N", help="emulated seconds per second (20)")
    add("--data-dir", type=Path, metavar="DIR", help="where nights are kept (~/massgui-data)")
    add("--star", metavar="NAME", help="a name or an HR number (the best one)")
    add("--stars", type=Path, metavar="FILE", help="a star list, instead of the built-in one")
    add("--listen", metavar="[HOST:]PORT", help="take commands over TCP (on 127.0.0.1)")
    add("--allow", metavar="ADDRESS,...", help="computers or networks that may send them")
    add("--indi", metavar="HOST[:PORT]", help="the INDI server of the camera and the mount")
    add("--camera", metavar="NAME", help="the DIMM's camera on that server, or none")
    add("--mount", metavar="NAME", help="the mount that massgui is to move, or none")
    add("--dome-closed", action="store_true", help="allow the high voltage by day")
    add("--raw-counts", action="store_true", help="keep the raw counts too: 29 MB an hour")
    add("--on-alarm", metavar="COMMAND", help="start it at each alarm, with JSON on its input")
    _add_publish(parser)
    _add_trace(group)
    _add_habits(parser)


def _add_habits(parser: argparse.ArgumentParser) -> None:
    help_text = "habits and faults of the emulator, such as echo,backlash"
    parser.add_argument("--habits", metavar="NAME,...", help=help_text)


def _add_publish(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--publish", type=Path, metavar="DIR", help="keep a web page of the night in this folder"
    )


def _add_instrument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--instrument", metavar="FILE|PRESET", help="mass-dimm (default) or mass")


def _add_grid(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--grid", metavar="NAME|H,H,...", help="6, 12 (default) to 15, or km")


def _add_corrections(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--corrections",
        "--saturation",
        metavar="on|off",
        help="for saturation, fast wind, dispersion and weather (on)",
    )
    parser.add_argument(
        "--pressure",
        type=_number(0),
        metavar="HPA",
        help="at the site, for dispersion; 0 turns it off (from the altitude)",
    )


def _add_recipe(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("restoration")
    _add_grid(group)
    add = group.add_argument
    add("--method", metavar="NAME", help="n3 (default), n2, n1, p or refined")
    add("--discretisation", metavar="NAME", help="thin (default), constant or linear layers")
    add("--accumulation", type=_number(0), metavar="S", help="seconds for each profile (60)")
    add("--damping", type=_number(0, 1), metavar="X", help="of the indices' covariances (0.8)")
    _add_corrections(group)
    add("--max-r2", type=_number(1e-6), metavar="X", help="flag a profile above this (8 for n3)")


def _add_spectrum(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--spectrum", metavar="flat|TYPE|FILE", help="the star's own, or else A0V")


def _add_light(parser: argparse.ArgumentParser) -> None:
    _add_spectrum(parser)
    add = parser.add_argument
    add("--zenith-angle", type=_number(0, 80), metavar="DEG", help="where no star is known (0)")


def _add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="not standard output")
