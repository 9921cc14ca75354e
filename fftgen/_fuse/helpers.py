"""What the native recorder takes from Python, by these names."""

from __future__ import annotations

import dis
import functools
import sys
import warnings
import weakref
from abc import ABCMeta
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from types import GeneratorType
from typing import Any

import numpy as np
from numpy._core import umath

from fftgen._fuse import handlers, operators, transforms, twins
from fftgen._fuse.rewriting import Where
from fftgen._fuse.substitutes import sums

rewrite, learn, resolve, reflect = (
    twins.rewrite,
    transforms.learn,
    handlers.resolve,
    operators.reflect,
)
through, construct, nest = (
    handlers.handler(None, kind)
    for kind in (handlers.THROUGH, handlers.CONSTRUCTOR, handlers.NESTING)
)
modules, partial, ufunc, no_value = sys.modules, functools.partial, np.ufunc, sums.NO_VALUE
call_name, init_name, getter_name = "__call__", "__init__", "fget"
forward_name = "torch.autograd.forward_ad"

errstate = umath._extobj_contextvar
with np.errstate(all="raise", under="ignore"):
    strict_errstate = errstate.get()

# Types that have no public name.
stride_holder = type(np.lib.stride_tricks.as_strided(np.empty(1)).base)
dispatcher = type(np.linalg.cholesky)
flags = type(np.empty(1).flags)
abstract, take_next = ABCMeta, next
tuple_getter = type(vars(Where)["line"])

read_filters = getattr(warnings, "_get_filters", partial(vars(warnings).get, "filters"))
find_debugger = partial(vars(sys)["monitoring"].get_tool, 0) if "monitoring" in vars(sys) else None

_CLEANING = {dis.opmap["PUSH_EXC_INFO"], dis.opmap["SEND"]}
"""The instructions of `finally`, `except` and `with`, and of `yield from`."""

_ERRORS = ("divide", 4, "divide by zero"), ("over", 8, "overflow"), ("invalid", 1, "invalid value")
"""In NumPy's order: its name for each, the flag of the engine's system.h, and NumPy's words."""


def conditions(filters: Sequence[Any]) -> tuple[int, bool, bool]:
    """The flags that NumPy warns of, whether it does no more, and whether a warning may raise."""
    modes: Any = np.geterr()
    warned = sum(flag for name, flag, _ in _ERRORS if modes[name] == "warn")
    may_defer = modes["under"] == "ignore" and {*modes.values()} <= {"ignore", "warn"}
    for action, message, category, module, line in filters:
        if issubclass(RuntimeWarning, category) and (
            action == "error" or not (message or module or line)
        ):
            return warned, may_defer, action == "error" and bool(warned)
    return warned, may_defer, warnings.defaultaction == "error"  # type: ignore[attr-defined]


def has_finalizer(owner: Any) -> bool:
    """Whether code other than `__del__` runs when it goes. That of weak containers is harmless."""
    if isinstance(owner, GeneratorType):
        return not _CLEANING.isdisjoint(owner.gi_code.co_code[::2])
    return any(
        isinstance(callback, weakref.finalize)
        or getattr(callback, "__module__", None) not in ("weakref", "_weakrefset")
        for each in weakref.getweakrefs(owner)
        if type(each) not in weakref.ProxyTypes and (callback := each.__callback__)
    )


def warn(flags: int, name: str, where: Where | None, namespace: dict[str, Any] | None) -> None:
    """From the line of the operation."""
    for text in [f"{words} encountered in {name}" for _, flag, words in _ERRORS if flags & flag]:
        if where is None or namespace is None:
            warnings.warn(text, RuntimeWarning, stacklevel=2)
            continue
        module = str(namespace.get("__name__"))
        registry = namespace.setdefault("__warningregistry__", {})
        warnings.warn_explicit(text, RuntimeWarning, where.file, where.line, module, registry)


def guard_tangents() -> Callable[[], None] | None:
    """Returns what ends the guard, which is needed only while PyTorch differentiates forward."""
    if getattr(sys.modules.get(forward_name), "_current_level", -1) < 0:
        return None
    from fftgen._api.torch.tangents import TangentGuard

    guards = ExitStack()
    guards.enter_context(TangentGuard())
    return guards.close


def copy_partial(original: functools.partial[Any], function: Callable[..., Any]) -> object:
    return partial(function, *original.args, **original.keywords)
