"""Signals that come in chunks: `stream_convolution`, and what `plan_stft(...).stream()` gives."""

from __future__ import annotations

from importlib import import_module
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from fftgen import _native
from fftgen._api.arguments import positive, within_limit
from fftgen._api.arrays import Array, check_writeable, floating_type, numbers
from fftgen._api.faults import FAULTS, refuse
from fftgen._pickles import publish


def stream_convolution(h: ArrayLike, block: int = 128) -> SignalStream:
    """A filter for a signal that comes in chunks of any size, with no delay.

    `s(chunk)` returns as many samples as it is given, and `s.flush()` the len(h) - 1 that follow
    the signal's end. Together they are `convolve(signal, h)`.

    Args:
        h: The filter, as [..., tap]. The axes in front broadcast against the chunks' channels.
        block: The size of the usual chunk. A call takes about the same time for each such block.
    """
    taps, block = numbers(h, "h"), positive(block, "block")
    if not taps.size or not 1 <= taps.ndim <= 63:
        raise ValueError(f"h must be [..., tap] and not empty, but has the shape {taps.shape}")
    within_limit(taps.shape[-1])
    taps = _usable(taps)
    return SignalStream(_native.stream_filter(taps.copy(), block), taps.dtype, taps.ndim)


def _usable(array: Array) -> Array:
    if array.dtype.char in "gG":
        raise TypeError(f"a stream computes in single or double precision, not in {array.dtype}")
    return array.astype(floating_type(array.dtype), copy=False)


class SignalStream:
    """It remembers the chunks that it was given, so only one thread may use it at a time.

    Its first chunk fixes the channels and the dtype, until `flush` or `reset`.
    """

    __slots__ = ("__weakref__", "_address", "_handle", "_least")

    def __init__(
        self,
        opened: tuple[object, int],
        dtype: np.dtype[Any],
        ndim: int = 1,
        output: str | None = None,
    ) -> None:
        """The dtype and the axes are the least that samples have. Only frames have an `output`."""
        (self._handle, self._address), self._least = opened, (dtype, ndim, output)

    def __call__(self, chunk: ArrayLike, out: Array | None = None) -> Array:
        """The results that this chunk of [..., sample] completes."""
        results = _native.feed(self._handle, chunk, out)
        return results if type(results) is np.ndarray else self._unusual(results, chunk, out)

    def flush(self, out: Array | None = None) -> Array:
        """End the signal, and return the results that are left. The next chunk starts a new one."""
        results = _native.feed(self._handle, ..., out)
        return results if type(results) is np.ndarray else self._unusual(results, ..., out)

    def reset(self) -> None:
        """Forget the signal."""
        _native.reset(self._handle)

    def _unusual(self, results: Array | int | None, chunk: Any, out: Any) -> Array:
        if results is None:
            if out is not None:
                check_writeable(out)
            if isinstance(chunk, list | tuple | range):
                own = self._form()[1] if _native.has_begun(self._handle) else self._least[0]
                given, real = numbers(chunk, "a chunk"), np.dtype(own.char.lower())
                chunk = given.astype(np.result_type(real, 1j) if given.dtype.kind == "c" else real)
            elif chunk is not ...:
                chunk = _usable(numbers(chunk, "a chunk"))
            if (results := _native.feed(self._handle, chunk, out)) is None:
                dtype = np.asarray(out).dtype
                raise TypeError(f"out must have native single or double precision, not {dtype}")
        if isinstance(results, int):
            arrays = [(k, v) for k, v in (("chunk", chunk), ("out", out)) if hasattr(v, "shape")]
            name = next(name for name, fault in FAULTS.items() if fault.number == results)
            refuse(name, "; ".join(f"{k} is {v.dtype} of shape {v.shape}" for k, v in arrays))
        return results

    def _form(self) -> tuple[int, np.dtype[Any]]:
        """The axes and the dtype that its results have now."""
        return _native.stream_form(self._handle)

    @property
    def _numba_type_(self) -> Any:
        return import_module("fftgen._api.numba.streams").type_of(self)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a stream cannot be pickled or copied; make a new one")

    def __repr__(self) -> str:
        return f"<fftgen stream of {'frames' if self._least[2] else 'a convolution'}>"


publish("fftgen", [stream_convolution])
