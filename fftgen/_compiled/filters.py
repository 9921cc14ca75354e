"""Convolution kernels on the built-in passes, and the filter in the form that they take it."""

from __future__ import annotations

from math import prod

import numpy as np

from fftgen._builtin.host import host_kit
from fftgen._chaining.code import Array
from fftgen._chaining.convolution import (
    Blocking,
    blocking_of,
    chained_convolution,
    chained_spectrum,
)
from fftgen._chaining.problems import Chained
from fftgen._compiled.kernel_cache import find, keep
from fftgen._model.convolution import Convolution
from fftgen._model.problem import COMPLEX_DTYPES
from fftgen.runtime import _native

_REMEMBERED_BYTES = 1 << 22
"""A kernel keeps its last filter and that filter's spectrum, if the spectrum is no larger."""


class Convolver(_native.Kernel):
    """A kernel whose operand is the filter's spectrum or, if it has no `transform`, its taps."""

    __slots__ = ("blocking", "last", "transform")
    blocking: Blocking
    transform: _native.Kernel | None
    last: tuple[bytes, Array] | None

    def convolve(self, signal: Array, taps: Array) -> Array:
        if self.transform is None:
            operand = laid_out(self.blocking, taps)
        elif self.last is None:
            operand = _flat(self.transform(laid_out(self.blocking, taps)))
        else:
            given, (known, operand) = taps.tobytes(), self.last
            if given != known:
                operand = _flat(self.transform(laid_out(self.blocking, taps)))
                self.last = given, operand
        return self._with_operand(signal, None, operand)


def convolver(convolution: Convolution, workers: int) -> Convolver:
    """From the cache of kernels."""
    key = convolution, workers
    found = find(key)
    if found is None:
        kit = host_kit(convolution.precision)
        blocking = blocking_of(convolution, kit)
        chain = chained_convolution(blocking, kit)
        new, parts = Convolver(chain.kernel(workers)), [*chain.code.parts]
        new.blocking, new.transform, new.last = blocking, None, None
        if not blocking.is_used_once:
            spectrum, size = chained_spectrum(blocking, kit), chain.code.operand_bytes
            new.transform = spectrum.kernel(workers)
            parts += spectrum.code.parts
            if max(size, prod(convolution.taps) * 2 * kit.size) <= _REMEMBERED_BYTES:
                new.last = b"", np.empty(0)
                parts.append((key, 2 * size, None, None))
        found = keep(key, new, parts)
    assert isinstance(found, Convolver)
    return found


def with_filter(blocking: Blocking, taps: Array) -> Chained:
    """A chain that holds its filter's spectrum."""
    precision = blocking.convolution.precision
    # In at least double precision, as the filter's rounding errors would recur in every result.
    chain = chained_spectrum(blocking, host_kit("double" if precision == "single" else precision))
    fine = _flat(chain.kernel()(laid_out(blocking, taps, chain.source[2])))
    spectrum = _native.empty(len(fine), COMPLEX_DTYPES[precision])
    with np.errstate(all="ignore"):
        spectrum[:] = fine
    chain = chained_convolution(blocking, host_kit(precision), address := _native.address(spectrum))
    chain.code.parts.append(((), spectrum.nbytes, address, spectrum))
    return chain


def laid_out(blocking: Blocking, taps: Array, dtype: np.dtype[np.generic] | None = None) -> Array:
    """The filter in C order. A cyclic one is reduced to one period, and repeated if need be.

    The exact check calls this too, on integers.
    """
    convolution = blocking.convolution
    taps = np.require(taps, convolution.dtype if dtype is None else dtype, ("C", "A", "E"))
    for axis, reach in blocking.reaches.items() if convolution.mode.endswith("cyclic") else ():
        n, lines = reach.inputs, np.moveaxis(taps, axis, 0)
        if reach.periodic and len(lines) <= n:
            continue
        periods = np.zeros((-(-len(lines) // n), n, *lines.shape[1:]), taps.dtype)
        periods.reshape(-1, *lines.shape[1:])[: len(lines)] = lines
        sign = -1 if convolution.mode == "negacyclic" else 1
        with np.errstate(all="ignore"):
            lines = periods[::2].sum(0) + sign * periods[1::2].sum(0)
            if not reach.periodic:
                lines = np.concatenate([sign * lines[1:], lines])
        taps = np.ascontiguousarray(np.moveaxis(lines, 0, axis))
    return taps


def _flat(spectrum: Array) -> Array:
    return spectrum.ravel("K")
