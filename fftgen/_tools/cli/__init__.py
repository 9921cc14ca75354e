"""The `fftgen` command. Each subcommand is a module with `configure(parser)` and `run(options)`."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

import fftgen
from fftgen._tools.cli.options import WrongCall

_COMMANDS = {
    "build": "generate a kernel as a .c and a .h file, compile it and check it",
    "explain": "show the algebra and the passes behind a kernel",
    "verify": "check a kernel's program in exact arithmetic",
    "bench": "race fftgen against the FFT libraries that are installed",
    "info": "show the compiler, the target and the cache",
    "cache": "manage the cache of compiled kernels",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 0, 1 for a failure, or 2 for a wrong call."""
    arguments = sys.argv[1:] if arguments is None else arguments
    parser = argparse.ArgumentParser(prog="fftgen", description="An FFT code generator.")
    parser.add_argument("--version", action="version", version=f"fftgen {fftgen.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="command")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in arguments[:1]:
            import_module(f"{__name__}.{name}").configure(command)
    options = parser.parse_args(arguments)
    try:
        status: int = import_module(f"{__name__}.{options.command}").run(options)
    except (WrongCall, fftgen.FftgenError, OSError, MemoryError) as error:
        print(f"fftgen {options.command}: error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2 if isinstance(error, WrongCall) else 1
    except KeyboardInterrupt:
        return 130
    return status
