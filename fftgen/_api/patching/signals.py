"""The part of the patch that serves whole functions: scipy.signal, librosa and scipy.fftpack.

`convolve` and `correlate` need nothing of their own, as they call `fftconvolve` where that pays.
"""

from __future__ import annotations

from copy import deepcopy
from functools import partial, wraps
from importlib import import_module
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary

from fftgen._api.arguments import patched_call
from fftgen._api.patching import serving
from fftgen._api.patching.bodies import Function, Undo, copy_of, is_plain, reroute_any, unwrapped
from fftgen._api.signal.unserved import Unserved

MODULES = {
    "scipy.signal": {
        "chirps": "czt zoom_fft CZT.__init__ ZoomFFT.__init__ CZT.__call__",
        "fftconvolve": "fftconvolve oaconvolve",
        "resampling": "hilbert resample",
        "short_time": "ShortTimeFFT.stft_detrend ShortTimeFFT.spectrogram ShortTimeFFT.istft",
        "spectrograms": "spectrogram stft istft",
        "welch": "welch periodogram csd coherence",
    },
    "librosa.core.spectrum": {"librosa": "stft istft"},
    "scipy.fftpack": {
        "fftpack": "fft ifft fft2 ifft2 fftn ifftn rfft irfft dct idct dst idst dctn idctn dstn "
        "idstn convolve.convolve convolve.convolve_z"
    },
}
"""What is served in each, by the module of `fftgen._api.signal` that serves it."""

_twins: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()
"""For each chirp z-transform of SciPy's that was made under the patch, what makes ours, or ours."""


def install(module: ModuleType, serves: bool) -> list[Undo]:
    """If it is not served, its calls are timed for the report."""
    undo: list[Undo] = []
    library = module.__name__.removesuffix(".core.spectrum")
    for home, names in MODULES[module.__name__].items():
        for name in names.split():
            function: Any = module
            for part in name.split("."):
                owner, function = function, getattr(function, part, None)
            stand_in = partial(served, home, f"{library}.{name}", serves=serves)
            if is_plain(inner := unwrapped(function)):
                undo += reroute_any(inner, stand_in(copy_of(inner)))
            elif function and name.startswith("convolve."):  # Compiled, so it has no body to take.
                setattr(owner, part, wraps(function)(stand_in(function)))
                undo.append(partial(setattr, owner, part, function))
    return undo


def served(home: str, name: str, original: Function, serves: bool = True) -> Function:
    """The function as it is under the patch."""
    *_, owner, own = name.split(".")
    if own == "__init__":
        return partial(_init_with_twin, home, owner, original) if serves else original
    return serving.standing_in(name, partial(_attempt, home, own), original, serves)


def _ours(home: str, name: str) -> Any:
    return unwrapped(getattr(import_module(f"fftgen._api.signal.{home}"), name))


def _init_with_twin(home: str, name: str, original: Function, /, *args: Any, **kwargs: Any) -> None:
    original(*args, **kwargs)
    if type(args[0]).__module__.startswith("scipy.signal"):  # A subclass may change the chirps.
        given, options = deepcopy((args[1:], kwargs))
        _twins[args[0]] = partial(_ours(home, name), *given, **options)


def _twin(transform: Any, /, *args: Any, **kwargs: Any) -> Any:
    if isinstance(twin := _twins.get(transform), partial):
        twin = _twins[transform] = twin()
    return twin(*args, **kwargs) if twin else NotImplemented


def _is_code(value: object) -> bool:
    return callable(value) or hasattr(value, "__next__")


def _attempt(home: str, name: str, /, *args: Any, **kwargs: Any) -> Any:
    """A user's function or iterator is not ours to run, as after a refusal it would run again."""
    ours = _twin if name == "__call__" else _ours(home, name)
    given = (*args[ours is _twin :], *kwargs.values())
    if any(_is_code(each) or serving.is_foreign(each) for each in given):
        return NotImplemented
    token = patched_call.set(True)
    try:
        return ours(*args, **kwargs)
    except Unserved:
        return NotImplemented
    finally:
        patched_call.reset(token)
