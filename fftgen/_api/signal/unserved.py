"""The calls of scipy.signal that are left to SciPy: fftgen is no quicker, or its releases differ.

`fftgen.scipy_signal` follows the newest release, and the patch the one that is installed.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any, TypeVar, cast

from fftgen._api.arguments import patched_call

_Function = TypeVar("_Function", bound=Callable[..., Any])
_HOMES = "._spectral_py", "._signaltools", ""


class Unserved(Exception):
    """Raised before anything has been done or said. It names the case."""


def has_scipy() -> bool:
    """Without importing it."""
    try:
        return find_spec("scipy") is not None
    except (ImportError, ValueError):
        return False


def scipy_signal(case: object) -> ModuleType:
    try:
        return import_module("scipy.signal")
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            f"{case} needs SciPy, which is not installed", name="scipy"
        ) from None


def or_scipy(function: _Function) -> _Function:
    """Its namesake in SciPy gets what it does not serve."""

    @wraps(function)
    def either(*args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except Unserved as case:
            scipy_signal(case)
        # Where it is defined, it is found even if a program has given ours its public name.
        homes = (sys.modules.get(f"scipy.signal{end}") for end in _HOMES)
        original = next(filter(None, (getattr(each, function.__name__, None) for each in homes)))
        return original(*args, **kwargs)

    return cast(_Function, either)


def leave_if_patched(case: str) -> None:
    """Under the patch, have the original take a rare case, with its own words and rules."""
    if patched_call.get():
        raise Unserved(case)


def is_patched_before(*release: int) -> bool:
    """Whether this call stands in for a SciPy that is older than the release."""
    if not patched_call.get():
        return False
    return tuple(map(int, sys.modules["scipy"].__version__.split(".")[:2])) < release
