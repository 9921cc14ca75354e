"""`patch` and `unpatch`.

The functions of NumPy and SciPy stay the objects that they are. Libraries keep references to them
from the time of their import, look up `__array_function__` by them and pickle them by name, and
all of that would break if other objects took their places. So a function gets another body, or
else, where SciPy has its backend protocol, fftgen is a registered backend.
"""

from __future__ import annotations

import sys
from _thread import RLock
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial, wraps
from types import ModuleType
from typing import Any

import numpy.fft

from fftgen._api.arguments import warn
from fftgen._api.numpy import fourier
from fftgen._api.patching import pools, serving, signals, tensors
from fftgen._api.patching.bodies import (
    Function,
    Undo,
    copy_of,
    is_plain,
    reroute,
    unwrapped,
    with_any,
    with_five,
)
from fftgen._api.patching.imports import Watcher, finished_module, wait_for_import
from fftgen._forking import at_fork
from fftgen._pickles import publish

_lock = RLock()
_holders: list[Patch] = []
_suspensions = 0
_modules: dict[ModuleType, tuple[bool | None, list[Undo]]] = {}
"""Whether each is served or only counted, if known, and how to restore it. Empty if unpatched."""
_patches_all_workers = False


class Patch:
    """What `patch` returns. Leaving its `with` block takes back that one call of `patch`."""

    def __init__(self, **options: bool) -> None:
        self._options = options

    def __enter__(self) -> None:
        return None

    def __exit__(self, *_: object) -> None:
        with _lock:
            if self in _holders:
                _holders.remove(self)
            _update()


def patch(*, signal: bool = False, torch: bool = False, jax: bool = False) -> Patch:
    """Make the transforms of `numpy.fft`, `scipy.fft` and `scipy.fftpack` compute with fftgen.

    It holds in all threads, for functions that were imported by name before, and for a SciPy that
    is imported later. The number of threads is that of `scipy.fft.set_workers`. What fftgen does
    not serve goes to the original: `fht`, lengths above 2**28, other libraries' arrays, and
    arguments that fftgen refuses. A `RuntimeWarning` says if another library gets the calls before
    fftgen does.

    As a context manager, it lasts for the block. Blocks nest.

    Args:
        signal: Whether to serve the functions of `scipy.signal` that `fftgen.scipy_signal` has,
            and librosa's `stft` and `istft`, too.
        torch: Whether to serve `torch.fft`, `torch.stft` and `torch.istft` on the CPU too. The
            patch then also reaches the workers of a DataLoader, however they are started.
        jax: Whether to serve `jax.numpy.fft` on the CPU too. JAX's caches are cleared whenever that
            begins or ends.
    """
    holder = Patch(signal=signal, torch=torch, jax=jax)
    try:
        with _lock:
            _holders.append(holder)
            _update()
        if torch:
            pools.carry(_options_of_workers)
        # An import that is under way has passed the watcher by. It may need the lock to finish.
        for name in filter(_serves, _LIBRARIES):
            wait_for_import(name)
        with _lock:
            _update()
        if is_patched():
            _warn_of_rivals()
    except BaseException:
        holder.__exit__()
        raise
    return holder


def is_patched() -> bool:
    return bool(_modules)


def patch_with_pools(**options: bool) -> None:
    """Patch this process, and the workers that it or they start while they are patched."""
    global _patches_all_workers
    _patches_all_workers = True
    patch(**options)
    pools.carry(_options_of_workers)


def _options_of_workers() -> dict[str, bool] | None:
    options = {option: _is_asked(option) for option, _ in _LIBRARIES.values() if option}
    return options if is_patched() and (_patches_all_workers or options["torch"]) else None


def _is_asked(option: str) -> bool:
    return any(holder._options[option] for holder in _holders)


def _serves(module: str) -> bool:
    option, _ = _LIBRARIES[module]
    return not option or _is_asked(option)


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
        _WATCHER.stop()
        for patched in list(_modules):
            _restore(patched)
        return
    if not _modules:
        _WATCHER.start()
    for name in _LIBRARIES:
        if module := finished_module(name):
            _patch_module(name, module)


def _patch_module(name: str, module: ModuleType) -> None:
    """If it is not served, its calls are counted for the report that is asked for."""
    serves, (_, install) = _serves(name), _LIBRARIES[name]
    if module in _modules and _modules[module][0] != serves:
        _restore(module)
    if module not in _modules and (serves or serving.missed):
        _modules[module] = serves, []
        _modules[module][1].extend(install(module, serves))  # What is done stays known if it fails.


def _restore(module: ModuleType) -> None:
    for undo in _modules.pop(module)[1]:
        undo()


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
    function = unwrapped(getattr(numpy.fft, name))
    is_rerouted = (
        is_plain(function) and function.__code__.co_filename == with_five.__code__.co_filename
    )
    return is_rerouted or function is getattr(fourier, name)


def _patch_numpy(*_: object) -> Iterator[Undo]:
    # Where it is defined, it is found even while another library has taken its public name.
    home, body = getattr(numpy.fft, "_pocketfft", numpy.fft), with_five.__code__
    for name in serving.NUMPY_NAMES:
        function = unwrapped(getattr(home, name, None))
        if not is_plain(function) or not function.__module__.startswith("numpy.fft"):
            continue
        code = function.__code__
        names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        if len(names) == code.co_argcount == body.co_argcount:
            target = serving.serve_numpy(name, getattr(fourier, name), copy_of(function))
            yield reroute(function, body.replace(co_varnames=(*names, "target")), target)


class _Backend:
    """SciPy cannot forget a registered backend, so without the patch this one declines all."""

    __ua_domain__ = "numpy.scipy.fft"

    @staticmethod
    def __ua_function__(method: Function, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        return serving.as_backend(_Backend, method, args, kwargs) if _modules else NotImplemented


@cache
def _register(module: ModuleType) -> None:
    module.register_backend(_Backend)


def _patch_scipy(module: ModuleType, _: bool) -> Iterator[Undo]:
    if hasattr(module, "register_backend") and not is_plain(getattr(module, "fft", None)):
        _register(module)
        return
    for name in (*serving.SCIPY_FUNCTIONS, "fht", "ifht"):
        if function := getattr(module, name, None):
            yield _patch_without_backends(module, name, function)


def _patch_without_backends(module: ModuleType, name: str, function: Any) -> Undo:
    original = copy_of(function) if is_plain(function) else function

    @wraps(function)
    def serve(*args: Any, **kwargs: Any) -> Any:
        if not _modules:
            return original(*args, **kwargs)
        return serving.serve_scipy(name, args, kwargs, original)

    if original is not function:
        return reroute(function, with_any.__code__, serve)
    setattr(module, name, serve)
    return partial(setattr, module, name, function)


def _after_import(module: ModuleType) -> None:
    with _lock:
        if _modules:
            _patch_module(module.__name__, module)


_LIBRARIES: dict[str, tuple[str | None, Callable[[ModuleType, bool], Iterable[Undo]]]] = {
    "numpy.fft": (None, _patch_numpy),
    "scipy.fft": (None, _patch_scipy),
    "scipy.fftpack": (None, signals.install),
    "scipy.signal": ("signal", signals.install),
    "librosa.core.spectrum": ("signal", signals.install),
    "torch": ("torch", tensors.install),
    "jax": ("jax", tensors.install),
}
"""For each module, the argument of `patch` that it needs, if any, and what patches it."""
_WATCHER = Watcher(_LIBRARIES, _after_import)


def _after_fork() -> None:
    global _lock
    if not _lock.acquire(blocking=False):  # Another thread may have left a module half done.
        _modules.update({module: (None, undos) for module, (_, undos) in _modules.items()})
    _lock = RLock()


at_fork(after_in_child=_after_fork)
publish("fftgen", [patch, unpatch])
