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
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial, wraps
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy.fft

from fftgen._api.arguments import warn
from fftgen._api.numpy import fourier
from fftgen._api.patching import serving
from fftgen._api.patching.imports import Watcher, finished_module, wait_for_import
from fftgen._api.patching.serving import Function
from fftgen._pickles import publish

_lock = RLock()
_holders: list[Patch] = []
_undo: list[Callable[[], object]] = []
"""Empty unless the patch is in force."""
_suspensions = 0
_patched_scipy: set[ModuleType] = set()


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
    goes to the original: `fht`, lengths above 2**28, other libraries' arrays, and arguments that
    fftgen refuses. A `RuntimeWarning` says if another library gets the calls before fftgen does.

    As a context manager, it lasts for the block. Blocks nest.
    """
    with _lock:
        _holders.append(holder := Patch())
        _update()
    try:
        # An import that is under way has passed the watcher by. It may need the lock to finish.
        wait_for_import("scipy.fft")
        with _lock:
            _update()
        if is_patched():
            _warn_of_rivals()
    except BaseException:
        holder.__exit__()
        raise
    return holder


def is_patched() -> bool:
    return bool(_undo)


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
        return
    if not _undo:
        _WATCHER.start()
        _undo.append(_WATCHER.stop)
        for name in serving.NUMPY_NAMES:
            _patch_numpy(name)
    if scipy_fft := finished_module("scipy.fft"):
        _patch_scipy(scipy_fft)


def _warn_of_rivals() -> None:
    if taken := [name for name in serving.NUMPY_NAMES if not _leads_to_fftgen(name)]:
        warn(
            f"fftgen.patch() does not serve {', '.join(taken)} of numpy.fft while another "
            "library's functions stand in their place; undo that library's patch",
            RuntimeWarning,
        )
    if (scipy_fft := sys.modules.get("scipy.fft")) and not serving.is_reached_from(scipy_fft):
        warn(
            "fftgen.patch() does not serve scipy.fft while another backend goes first; call "
            "scipy.fft.set_global_backend(fftgen.scipy_fft), or leave out the other's setting",
            RuntimeWarning,
        )


def _leads_to_fftgen(name: str) -> bool:
    function = _unwrapped(getattr(numpy.fft, name))
    is_rerouted = (
        _is_plain(function) and function.__code__.co_filename == _with_five.__code__.co_filename
    )
    return is_rerouted or function is getattr(fourier, name)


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


def _unwrapped(function: Any) -> Any:
    """Of NumPy's function, the part that runs when no array has taken over."""
    while hasattr(function, "__wrapped__"):
        function = function.__wrapped__
    return function


def _patch_numpy(name: str) -> None:
    # Where it is defined, it is found even while another library has taken its public name.
    home = getattr(numpy.fft, "_pocketfft", numpy.fft)
    function = _unwrapped(getattr(home, name, None))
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
    if module in _patched_scipy:
        return
    _patched_scipy.add(module)
    _undo.append(_patched_scipy.clear)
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
        if not _undo:
            return original(*args, **kwargs)
        return serving.serve_scipy(name, args, kwargs, original)

    if original is function:
        _undo.append(partial(setattr, module, name, function))
        setattr(module, name, serve)
    else:
        _reroute(function, _with_any.__code__, serve)


def _after_import(module: ModuleType) -> None:
    with _lock:
        if _undo:
            _patch_scipy(module)


_WATCHER = Watcher(["scipy.fft"], _after_import)


def _renew_lock() -> None:
    global _lock
    _lock = RLock()


os.register_at_fork(after_in_child=_renew_lock)
publish("fftgen", [patch, unpatch])
