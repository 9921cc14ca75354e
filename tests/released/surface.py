"""Print the public surface of the fftgen that is imported, as JSON."""

import argparse
import contextlib
import inspect
import io
import json
import sys

import fftgen
import fftgen.algebra
import fftgen.dask
import fftgen.errors
import fftgen.scipy_fft

COMMANDS = ("build", "explain", "verify", "bench", "info", "cache")


def parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def names():
    for module in (fftgen, fftgen.algebra, fftgen.dask, fftgen.scipy_fft):
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{module.__name__}.{name}", parameters(value)
            for member in dir(value) if inspect.isclass(value) else ():
                if not member.startswith("_"):
                    yield f"{module.__name__}.{name}.{member}", parameters(getattr(value, member))


def flags():
    """The parsers are caught as they are asked for their help."""
    caught = []
    argparse.ArgumentParser.print_help = lambda parser, file=None: caught.append(parser)
    for command in COMMANDS:
        sys.argv = ["fftgen", command, "--help"]
        sys.modules.pop("fftgen.__main__", None)
        with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
            __import__("fftgen.__main__")
        for action in caught.pop()._actions:
            for flag in action.option_strings or [action.dest]:
                choices = action.choices and sorted(action.choices)
                yield f"{command} {flag}", [repr(action.default), action.required, choices]


print(json.dumps({"names": dict(names()), "flags": dict(flags())}))
