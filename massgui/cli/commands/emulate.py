"""`massgui emulate`: the emulated unit on a pseudo-terminal, for any program to drive."""

import os
import sys
import threading
from argparse import Namespace

import numpy as np

from device.emulator.port import EmulatedPort
from device.emulator.sky import CountSource, ReplayedSky
from device.emulator.unit import EmulatedUnit
from device.mass.table import emulator_table
from massgui.cli.options import base_instrument, chosen_habits
from massgui.cli.signals import on_signals
from massgui.errors import InputError
from massgui.observing.demo import simulated_sky
from massgui.pipeline.inputs import count_chunks


def run(args: Namespace) -> int:
    if os.name != "posix":
        raise InputError("this system has no pseudo-terminals; use massgui observe --port demo")
    from device.emulator.terminal import PseudoTerminal

    seed = abs(args.seed)
    unit = EmulatedUnit(emulator_table(), _sky(args, seed), seed, chosen_habits(args))
    terminal = PseudoTerminal(EmulatedPort(unit, args.speed or 1.0))
    stop = threading.Event()
    with on_signals(stop.set):
        print(terminal.path, flush=True)
        hint = f"massgui observe --port {terminal.path} --commands emulator"
        print(f"Emulating a MASS until Ctrl-C. Try: {hint}", file=sys.stderr)
        terminal.serve(stop)
    return 0


def _sky(args: Namespace, seed: int) -> CountSource:
    if args.replay is None:
        return simulated_sky(base_instrument(args), seed)
    counts = np.concatenate([np.zeros((0, 4), np.uint16), *count_chunks(args.replay)])
    if not len(counts):
        raise InputError(f"{args.replay}: it holds no counts; give a .npy or CSV file")
    return ReplayedSky(counts, np.array(args.background or (0, 0, 0, 0), dtype=float), seed)
