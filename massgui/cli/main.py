"""Runs a command, and turns whatever goes wrong into one line and an exit status."""

import importlib.util
import io
import logging
import os
import sys
from collections.abc import Sequence
from types import ModuleType

from massgui.cli.parser import build_parser
from massgui.errors import describe
from massgui.pipeline.memory import importing, keep_freed_memory


def main(argv: Sequence[str] | None = None) -> int:
    # Our matrices are small: BLAS threads only fight the link and the window for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    debug = bool(os.environ.get("MASSGUI_DEBUG"))
    if not debug:
        logging.getLogger("massgui").addHandler(logging.NullHandler())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    args = build_parser().parse_args(argv)
    try:
        status: int = _command(args.module).run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if debug:
            raise
        print(f"massgui: {describe(error)}", file=sys.stderr)
        return 1
    return status


def _command(name: str) -> ModuleType:
    """Import a command's module, and prepare the process for its work."""
    if module := sys.modules.get(f"massgui.cli.commands.{name}"):
        return module
    keep_freed_memory()
    with importing():
        _postpone_numpys_tools()
        return importlib.import_module(f"massgui.cli.commands.{name}")


def _postpone_numpys_tools() -> None:
    """Let two parts of numpy load only if they are used, by importlib's recipe for lazy imports.

    scipy names all of numpy's parts as it starts, and these two would take a tenth of a short run.
    """
    import numpy

    for name in ("f2py", "testing"):
        spec = None if name in vars(numpy) else importlib.util.find_spec(f"numpy.{name}")
        if spec and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)
