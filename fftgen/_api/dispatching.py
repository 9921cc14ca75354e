"""The way into a plain call: `dispatch(x, out, name, n, axis, norm, workers, ...)`.

It serves the usual calls in C. The others, and the first use of a precision, come back here, so
that `import fftgen` need not load what they take.
"""

from __future__ import annotations

from functools import cache
from typing import Any

from fftgen._forking import imported
from fftgen.runtime._native import configure
from fftgen.runtime._native import dispatch as dispatch

_module = cache(imported)


def _in_general(x: Any, out: Any, name: str, *arguments: Any) -> Any:
    if hasattr(type(x), "_transformed"):  # `fuse` is tracing it.
        return x._transformed(out, name, *arguments)
    library = "scipy" if name.startswith("scipy.") else "numpy"
    return _module(f"fftgen._api.{library}.arguments").compute(x, out, name, *arguments)


def _catalogue(precision: str) -> Any:
    return _module("fftgen._builtin.host").host_catalogue(precision).handle


def _cores() -> Any:
    return _module("fftgen._api.arguments").resolve_workers(-1)


configure(_in_general, _catalogue, _cores)
