"""The libraries of built-in passes that lie in the package."""

from __future__ import annotations

import os
import sys
from functools import cache

from fftgen._model.numbers import Precision
from fftgen._model.target import Target
from fftgen.errors import FftgenError
from fftgen.runtime import stamps
from fftgen.runtime.library import Library

FOLDER = os.path.join(os.path.dirname(os.path.abspath(stamps.__file__)), "passes")

REINSTALL = "Install fftgen again; in a clone, with `pip install --editable .`."


def listing(target: Target, precision: Precision) -> int:
    """The address of the `struct listing` of a target that was built, or of its narrow form."""
    return _library(target.name).address(target.prefix(precision))


@cache
def targets() -> frozenset[str]:
    """Those that were built. In an editable install they are first brought up to date."""
    try:
        names = os.listdir(FOLDER)
    except OSError:
        names = []
    found = frozenset(name.removesuffix(".so") for name in names if name.endswith(".so"))
    if "scalar" not in found:
        raise FftgenError(f"The built-in passes are missing from {FOLDER}. {REINSTALL}")
    if stamps.NAME in names:
        with open(os.path.join(FOLDER, stamps.NAME), "rb") as stamp:
            if not stamps.is_current(stamp.read().decode()):
                _rebuild(found)
    return found


def _rebuild(names: frozenset[str]) -> None:
    print("fftgen: the generator has changed; updating the built-in passes", file=sys.stderr)
    try:
        run_generator(",".join(names), FOLDER, "--stamped")
    except FftgenError as error:
        raise FftgenError(
            "The built-in passes are older than their generator, and could not be built again: "
            f"{error}"
        ) from None


def run_generator(names: str, folder: str | os.PathLike[str], option: str) -> None:
    """In a process of its own, whose modules are then just those that the passes depend on."""
    import subprocess

    script = os.path.join(stamps.ROOT, "fftgen", "_builtin", "catalogue")
    command = [sys.executable, script, names, folder, option]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise FftgenError(result.stderr.strip() or "The generator of the passes was killed.")


_open: dict[str, Library] = {}
"""Never closed, as kernels hold the bare addresses."""


def _library(target: str) -> Library:
    if target not in _open:
        try:
            _open.setdefault(target, Library(os.path.join(FOLDER, f"{target}.so")))
        except OSError as error:
            raise FftgenError(f"The built-in passes do not load: {error}. {REINSTALL}") from None
    return _open[target]
