"""The way into a plain call: `dispatch(x, out, name, n, axis, norm, workers, ...)`.

It serves the usual calls in C. Those that have to be converted, refused or warned of come back
here. All that they need is imported already, so that a first call cannot meet another import.
"""

from __future__ import annotations

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

from fftgen._api.arguments import resolve_workers
from fftgen._native import configure
from fftgen._native import dispatch as dispatch

_Transform = TypeVar("_Transform", bound=Callable[..., Any])

GENERAL: dict[str, Callable[..., Any]] = {}
"""What serves those calls, by the library that their name starts with. Each adds its own."""


def like(model: _Transform, name: str, doc: str) -> _Transform:
    """A transform with the signature and the body of the model, which passes on its own name.

    It is a copy of the model's code, since a wrapper would slow every call. A name such as "fft2"
    stands for "fftn" with the last two axes as its default.
    """
    old, new = model.__name__, name.replace("2", "n")
    names = {old: new, f"scipy.{old}": f"scipy.{new}"}
    constants = tuple(names.get(each, each) for each in model.__code__.co_consts)
    code = model.__code__.replace(co_consts=constants, co_name=name, co_qualname=name)
    first, axes, *rest = model.__defaults__ or ()
    defaults = first, (-2, -1) if name.endswith("2") else axes, *rest
    copy = FunctionType(code, model.__globals__, name, defaults)
    copy.__doc__, copy.__kwdefaults__ = doc, model.__kwdefaults__
    copy.__annotations__ = model.__annotations__
    return cast(_Transform, copy)


def _in_general(x: Any, out: Any, name: str, *arguments: Any) -> Any:
    return GENERAL[name.rpartition(".")[0]](x, out, name, *arguments)


def _refuse_target() -> None:
    from fftgen._builtin.host import host_target

    host_target()


configure(_in_general, _refuse_target, lambda: resolve_workers(-1))
