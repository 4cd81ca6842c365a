"""What the commands on many nights share: progress, and going on past unreadable files."""

import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from massgui.cli import options
from massgui.errors import InputError, describe
from massgui.files.folders import expand
from massgui.files.kinds import Kind, kind_of
from massgui.files.plain.line_warnings import CommonWarnings
from massgui.files.plain.text import Progress, Warn
from massgui.pipeline.reduction import Reduction

Item = TypeVar("Item")

_BAR_AFTER_S = 2.0


def chosen_reduction(args: Namespace) -> Reduction:
    """Return the choices that the command line's options stand for."""
    instrument = options.base_instrument(args)
    return Reduction(
        instrument=instrument,
        overrides=options.overrides(args, instrument),
        prefer_instrument=args.prefer_instrument,
        spectrum=options.chosen_spectrum(args),
        dimm_file=args.dimm,
        background=args.background or (0.0, 0.0, 0.0, 0.0),
        airmass=options.chosen_airmass(args),
    )


def warn_of_unused_options(path: Path, reduction: Reduction, warn: Warn) -> None:
    sky = any(reduction.background) or reduction.airmass != 1
    kind = kind_of(path) if sky or reduction.overrides or reduction.spectrum else None
    if kind is Kind.PROFILES:
        warn(f"{path} holds finished profiles; the options of restoration are unused")
    elif kind is Kind.STM and sky:
        warn(f"{path} has its own star and sky; --background and --zenith-angle are unused")


class Campaign:
    """Works through files in up to `--jobs` processes, with a progress bar if that is slow."""

    def __init__(self, args: Namespace, everything: bool = False) -> None:
        self.files = expand(args.inputs, everything)
        self.failed: list[Path] = []
        self._jobs = min(args.jobs, len(self.files))
        self._started_s, self._done = time.monotonic(), 0
        self._bar: Any = None

    def read(self, read: Callable[[Path, Warn, Progress], Iterator[Item]]) -> Iterator[Item]:
        """Yield what `read` gives for each file. One that it cannot read does not stop the rest."""
        warnings = CommonWarnings(self.files, self._warn)
        results: Iterable[Iterator[Item]]
        if self._jobs > 1:
            from massgui.pipeline.batch import read_in_parallel

            results = read_in_parallel(read, self.files, self._jobs, warnings.add, self._advance)
        else:
            results = (read(path, warnings.add, self._advance) for path in self.files)
        try:
            for path, items in zip(self.files, results, strict=True):
                try:
                    yield from items
                except InputError as error:
                    if len(self.files) == 1:
                        raise
                    self._clear_bar()
                    print(f"massgui: {describe(error)}", file=sys.stderr)
                    self.failed.append(path)
        finally:
            if self._bar is not None:
                self._bar.close()
        warnings.finish()
        if len(self.failed) == len(self.files):
            raise InputError("none of the files could be read")

    def _warn(self, text: str) -> None:
        self._clear_bar()
        options.warn(text)

    def _clear_bar(self) -> None:
        if self._bar is not None:
            self._bar.clear()

    def _advance(self, size: int) -> None:
        self._done += size
        if self._bar is not None:
            self._bar.update(size)
        elif time.monotonic() - self._started_s > _BAR_AFTER_S:
            from tqdm import tqdm  # its import alone would be felt in a short run

            total = sum(path.stat().st_size for path in self.files if path.is_file())
            self._bar = tqdm(
                total=total, initial=self._done, unit="B", unit_scale=True, leave=False
            )
