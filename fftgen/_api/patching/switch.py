"""`patch` and `unpatch`.

The functions of NumPy and SciPy stay the objects that they are. Libraries keep references to them
from the time of their import, look up `__array_function__` by them and pickle them by name, and
all of that would break if other objects took their places. So a function gets another body, or
else, where SciPy has its backend protocol, fftgen is a registered backend.
"""

from __future__ import annotations

import os
import sys
from _thread import RLock
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial, wraps
from importlib.machinery import ModuleSpec
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy.fft

from fftgen._api.numpy import fourier
from fftgen._api.patching import serving
from fftgen._api.patching.serving import Function
from fftgen._pickles import publish

_lock = RLock()
_holders: list[Patch] = []
_undo: list[Callable[[], object]] = []
"""Empty unless the patch is in force."""
_suspensions = 0


class Patch:
    """What `patch` returns. Leaving its `with` block takes back that one call of `patch`."""

    def __enter__(self) -> None:
        return None

    def __exit__(self, *_: object) -> None:
        with _lock:
            if self in _holders:
                _holders.remove(self)
            _update()


def patch() -> Patch:
    """Make the transforms of `numpy.fft` and `scipy.fft` compute with fftgen, in all threads.

    It holds for functions that were imported by name before, and for a SciPy that is imported
    later. The number of threads is that of `scipy.fft.set_workers`. What fftgen does not serve
    goes to the original: `fht`, lengths above 2**28, and other libraries' arrays.

    As a context manager, it lasts for the block. Blocks nest.
    """
    with _lock:
        _holders.append(holder := Patch())
        _update()
    return holder


def unpatch() -> None:
    """Take back every call of `patch`."""
    with _lock:
        _holders.clear()
        _update()


@contextmanager
def originals() -> Iterator[None]:
    """For fftgen's own references. Other threads compute with the originals meanwhile too."""
    global _suspensions
    with _lock:
        _suspensions += 1
        _update()
    try:
        yield
    finally:
        with _lock:
            _suspensions -= 1
            _update()


def _update() -> None:
    if not _holders or _suspensions:
        while _undo:
            _undo.pop()()
    elif not _undo:
        sys.meta_path.insert(0, _WATCHER)
        _undo.append(_stop_watching)
        for name in serving.NUMPY_NAMES:
            _patch_numpy(name)
        if scipy_fft := sys.modules.get("scipy.fft"):
            _patch_scipy(scipy_fft)


def _stop_watching() -> None:
    if _WATCHER in sys.meta_path:
        sys.meta_path.remove(_WATCHER)


def _with_five(a: Any, b: Any, c: Any, d: Any, e: Any) -> Any:
    target: Any = "target"
    return target(a, b, c, d, e)


def _with_any(*args: Any, **kwargs: Any) -> Any:
    target: Any = "target"
    return target(*args, **kwargs)


def _reroute(function: FunctionType, body: CodeType, target: Function) -> None:
    """Give the function one of the two bodies above, with the target in place of its constant."""
    constants = tuple(target if each == "target" else each for each in body.co_consts)
    _undo.append(partial(setattr, function, "__code__", function.__code__))
    function.__code__ = body.replace(co_consts=constants, co_name=function.__name__)


def _copy_of(function: FunctionType) -> FunctionType:
    copy = FunctionType(function.__code__, function.__globals__, None, function.__defaults__)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _is_plain(function: object) -> bool:
    return isinstance(function, FunctionType) and not function.__closure__


def _patch_numpy(name: str) -> None:
    # What is wrapped is the part that runs when no array has taken over.
    function: Any = getattr(numpy.fft, name)
    while hasattr(function, "__wrapped__"):
        function = function.__wrapped__
    # Anything else was put there by another library, which then has the say.
    if _is_plain(function) and function.__module__.startswith("numpy.fft"):
        code, body = function.__code__, _with_five.__code__
        names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        if len(names) == code.co_argcount == body.co_argcount:
            target = serving.serve_numpy(name, getattr(fourier, name), _copy_of(function))
            _reroute(function, body.replace(co_varnames=(*names, "target")), target)


class _Backend:
    """SciPy cannot forget a registered backend, so without the patch this one declines all."""

    __ua_domain__ = "numpy.scipy.fft"

    @staticmethod
    def __ua_function__(method: Function, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        return serving.as_backend(_Backend, method, args, kwargs) if _undo else NotImplemented


@cache
def _register(module: ModuleType) -> None:
    module.register_backend(_Backend)


def _patch_scipy(module: ModuleType) -> None:
    if hasattr(module, "register_backend") and not _is_plain(getattr(module, "fft", None)):
        _register(module)
        return
    for name in (*serving.SCIPY_FUNCTIONS, "fht", "ifht"):
        if function := getattr(module, name, None):
            _patch_without_backends(module, name, function)


def _patch_without_backends(module: ModuleType, name: str, function: Any) -> None:
    original = _copy_of(function) if _is_plain(function) else function

    @wraps(function)
    def serve(*args: Any, **kwargs: Any) -> Any:
        call = partial(original, *args, **kwargs)
        return serving.serve_scipy(name, args, kwargs, call) if _undo else call()

    if original is function:
        _undo.append(partial(setattr, module, name, function))
        setattr(module, name, serve)
    else:
        _reroute(function, _with_any.__code__, serve)


class _Watcher:
    """A finder that patches scipy.fft as soon as it has been imported."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        if name != "scipy.fft":
            return None
        others = (each for each in sys.meta_path if each is not self and hasattr(each, "find_spec"))
        spec = next(filter(None, (each.find_spec(name, path, target) for each in others)), None)
        if spec and spec.loader:
            spec.loader = _ThenPatch(spec)  # type: ignore[assignment]
        return spec


class _ThenPatch:
    """A loader that stands in for the real one until the module has been run."""

    def __init__(self, spec: ModuleSpec) -> None:
        self._spec = spec
        self._loader: Any = spec.loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._spec.loader = module.__loader__ = self._loader
        self._loader.exec_module(module)
        with _lock:
            if _undo:
                _patch_scipy(module)


_WATCHER = _Watcher()


def _renew_lock() -> None:
    global _lock
    _lock = RLock()


os.register_at_fork(after_in_child=_renew_lock)
publish("fftgen", [patch, unpatch])
