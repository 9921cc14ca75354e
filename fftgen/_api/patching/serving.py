"""Which of another library's calls fftgen serves, and the count of what became of them."""

from __future__ import annotations

import sys
import threading
from contextlib import suppress
from functools import partial
from time import perf_counter
from types import ModuleType
from typing import Any

import numpy as np

from fftgen._api.patching.bodies import Function
from fftgen._api.scipy import fourier
from fftgen._api.scipy.arguments import scipy_workers, set_workers

NUMPY_NAMES = (
    *(stem + suffix for stem in ("fft", "ifft", "rfft", "irfft") for suffix in ("", "2", "n")),
    "hfft",
    "ihfft",
)
SCIPY_FUNCTIONS: dict[str, Function] = {
    name: function
    for name, function in vars(fourier).items()
    if name.removeprefix("i").rstrip("2n") in ("fft", "rfft", "hfft", "dct", "dst")
}
_ARRAY_PROTOCOLS = ("__array_namespace__", "__array_function__", "__dlpack__")
_NUMPY_WAY = np.ndarray.__array_function__
_PROBE = np.zeros(2, complex)

REFUSALS: tuple[type[Exception], ...] = (TypeError, ValueError, LookupError, OverflowError)
"""After these the original has its turn: it may take more than it documents, or else it raises."""


class _Thread(threading.local):
    is_handing_back = False


_thread = _Thread()


class Tally:
    """For each function and for whether it was served, the calls and their seconds."""

    def __init__(self) -> None:
        self._entries: dict[tuple[str, bool, int], tuple[int, float]] = {}
        self._inside = threading.local()

    def timed(self, name: str, served: bool, call: Function, /, *args: Any, **kwargs: Any) -> Any:
        """What a call that is handed back calls in turn is not counted again."""
        if getattr(self._inside, "call", False):
            return call(*args, **kwargs)
        self._inside.call, start = True, perf_counter()
        try:
            result = call(*args, **kwargs)
        finally:
            self._inside.call = False
        if result is not NotImplemented:
            # Under a key of its own, so that threads need no lock.
            key = name, served, threading.get_ident()
            calls, seconds = self._entries.get(key, (0, 0))
            self._entries[key] = calls + 1, seconds + perf_counter() - start
        return result

    def counted(
        self, name: str, ours: Function, original: Function, /, *args: Any, **kwargs: Any
    ) -> Any:
        """The original has its turn if ours declines or refuses."""
        with suppress(*REFUSALS):
            if (result := self.timed(name, True, ours, *args, **kwargs)) is not NotImplemented:
                return result
        return self.timed(name, False, original, *args, **kwargs)

    def totals(self) -> dict[tuple[str, bool], tuple[int, float]]:
        totals: dict[tuple[str, bool], tuple[int, float]] = {}
        for (name, served, _), (calls, seconds) in self._entries.copy().items():
            before = totals.get((name, served), (0, 0))
            totals[name, served] = before[0] + calls, before[1] + seconds
        return totals


tally: Tally | None = None
"""Set by `fftgen run --report`."""
missed: Tally | None = None
"""The same, for the calls that `--signal` or `--torch` would have served."""
compiled = {True: 0, False: 0}
"""The transforms that JAX has compiled for the CPU, by whether they are served."""


def standing_in(name: str, ours: Function, original: Function, serves: bool = True) -> Function:
    """The original gets what ours declines or refuses. Unless it `serves`, it is only timed."""

    def either(*args: Any, **kwargs: Any) -> Any:
        if not serves and missed:
            return missed.timed(name, True, original, *args, **kwargs)
        if tally:
            return tally.counted(name, ours, original, *args, **kwargs)
        try:
            result = ours(*args, **kwargs)
        except REFUSALS:
            result = NotImplemented
        return original(*args, **kwargs) if result is NotImplemented else result

    return either


def serve_numpy(name: str, ours: Function, original: Function) -> Function:
    """NumPy has by now let any array with an `__array_function__` take over."""

    def attempt(*arguments: Any) -> Any:
        try:
            return ours(*arguments, workers=scipy_workers())
        except REFUSALS:
            return NotImplemented

    has_shape = name.endswith(("2", "n"))

    def serve(*arguments: Any) -> Any:
        if has_shape and hasattr(arguments[1], "__next__"):
            arguments = arguments[0], _rereadable(arguments[1]), *arguments[2:]
        if tally:
            return tally.counted(f"numpy.fft.{name}", attempt, original, *arguments)
        result = attempt(*arguments)
        return original(*arguments) if result is NotImplemented else result

    return serve


def serve_scipy(
    name: str, args: tuple[Any, ...], kwargs: dict[str, Any], original: Function
) -> Any:
    if args and args[0] is _PROBE:
        return _PROBE
    if name[-1] in "2n" and (kwargs or len(args) > 1):
        args = *args[:1], *map(_rereadable, args[1:])
        kwargs = {key: each if key == "x" else _rereadable(each) for key, each in kwargs.items()}
    if tally:
        attempt, call = partial(_attempt, name, args, kwargs), partial(original, *args, **kwargs)
        return tally.counted(f"scipy.fft.{name}", attempt, call)
    result = _attempt(name, args, kwargs)
    return original(*args, **kwargs) if result is NotImplemented else result


def is_reached_from(scipy_fft: ModuleType) -> bool:
    """Whether a call arrives here. SciPy has no public way to list the backends that go first."""
    try:
        return scipy_fft.fft(_PROBE) is _PROBE
    except Exception:  # Whatever raised it came first.
        return False


def _rereadable(value: Any) -> Any:
    """An iterator that fftgen has read would be empty for the original."""
    return tuple(value) if hasattr(value, "__next__") else value


def _attempt(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    x: Any = args[0] if args else kwargs.get("x")
    function = SCIPY_FUNCTIONS.get(name)
    if not function or kwargs.get("plan") is not None:
        return NotImplemented
    if type(x) is not np.ndarray and is_foreign(x):
        return NotImplemented
    weights = args[7] if len(args) > 7 else kwargs.get("orthogonalize")
    if weights is not None and np.iscomplexobj(x):  # SciPy ignores the option for such data.
        return NotImplemented
    try:
        if (workers := scipy_workers()) == 1:
            return function(*args, **kwargs)
        with set_workers(workers):
            return function(*args, **kwargs)
    except REFUSALS:
        return NotImplemented


def is_foreign(x: object) -> bool:
    """Whether `x` is another library's array, which may be lazy or on another device."""
    if isinstance(x, np.ndarray):
        return type(x).__array_function__ is not _NUMPY_WAY
    return not isinstance(x, np.generic) and any(hasattr(type(x), n) for n in _ARRAY_PROTOCOLS)


def as_backend(
    backend: object, method: Function, args: tuple[Any, ...], kwargs: dict[str, Any]
) -> Any:
    """`__ua_function__`. What is not served goes to the other backends, and at last to SciPy's."""
    # A backend that forwards to this one is not skipped with it, and so brings the call again.
    if _thread.is_handing_back:
        return NotImplemented

    def original(*args: Any, **kwargs: Any) -> Any:
        _thread.is_handing_back = True
        try:
            return _by_the_others(backend, method, args, kwargs)
        finally:
            _thread.is_handing_back = False

    return serve_scipy(method.__name__, args, kwargs, original)


def _by_the_others(
    backend: object, method: Function, args: tuple[Any, ...], kwargs: dict[str, Any]
) -> Any:
    scipy_fft = sys.modules["scipy.fft"]
    try:
        with scipy_fft.skip_backend(backend):
            return method(*args, **kwargs)
    except NotImplementedError as error:
        if type(error).__name__ != "BackendNotImplementedError":
            raise
    with scipy_fft.set_backend("scipy", only=True):
        return method(*args, **kwargs)
