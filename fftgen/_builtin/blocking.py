"""The blocks of the engine's overlap-save, and a filter in the forms that those take."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fftgen import _native
from fftgen._builtin.host import Catalogue
from fftgen._builtin.requests import Request, taps_and_first, transform_request
from fftgen._ir.convolution import Convolution, Mode
from fftgen._ir.kind import FFT, RFFT
from fftgen._ir.numbers import COMPLEX_DTYPES, REAL_DTYPES, Precision
from fftgen._ir.problem import Problem, Step


class Segment(NamedTuple):
    """As in fftgen/chain.h."""

    start: int
    taken: int
    skip: int
    place: int
    given: int
    repeats: int


class Blocking(NamedTuple):
    """For each convolved axis, the size of a block and the segments. The last is contiguous."""

    sizes: dict[int, int]
    segments: dict[int, list[Segment]]
    spectrum_strides: tuple[int, ...]
    takes_taps: bool


def blocking_of(request: Request, catalogue: Catalogue) -> Blocking:
    placement = _native.ALIGNED_APART
    _, (axes, strides, takes_taps) = _native.describe(catalogue.handle, *request, placement)
    segments = {axis: [*map(Segment._make, each)] for axis, _, each in axes}
    return Blocking({axis: size for axis, size, _ in axes}, segments, tuple(strides), takes_taps)


def one_period(taps: NDArray[Any], n: int, mode: Mode, is_padded: bool) -> NDArray[Any]:
    """A cyclic filter, along its first axis. For a padded product it starts at the lag 1 - n."""
    flat = taps.reshape(len(taps), -1)  # A filter of 64 axes has no room for another.
    periods = np.zeros((-(-len(taps) // n), n, flat.shape[1]), taps.dtype)
    periods.reshape(-1, flat.shape[1])[: len(taps)] = flat
    if mode == "negacyclic":
        np.negative(periods[1::2], out=periods[1::2])
    with np.errstate(all="ignore"):
        while half := len(periods) // 2:  # Pairwise, which `sum` is not along this axis.
            periods[:half] += periods[-half:]
            periods = periods[:-half]
    taps = periods.reshape(n, *taps.shape[1:]).copy()
    if not is_padded:
        return taps
    return np.concatenate([-taps[1:] if mode == "negacyclic" else taps[1:], taps])


def laid_out(convolution: Convolution, taps: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """The filter in C order, as the engine takes it. The exact check gives it integers."""
    if taps.dtype != dtype or not taps.flags.c_contiguous or not taps.flags.aligned:
        taps = np.array(taps, dtype, order="C")
    for axis in convolution.axes if convolution.mode.endswith("cyclic") else ():
        n, is_padded = (
            convolution.shape[axis],
            taps_and_first(convolution, axis)[1] != _native.CYCLIC,
        )
        if is_padded or taps.shape[axis] > n:
            lines = one_period(np.moveaxis(taps, axis, 0), n, convolution.mode, is_padded)
            taps = np.ascontiguousarray(np.moveaxis(lines, 0, axis))
    return taps


def filter_precision(convolution: Convolution) -> Precision:
    """At least double, as the rounding errors of its spectrum would recur in every result."""
    return "double" if convolution.precision == "single" else convolution.precision


def spectrum_problem(convolution: Convolution, blocking: Blocking, precision: Precision) -> Problem:
    """From the filter, as it is laid out, to the operand of the convolution's kernel."""
    shape = tuple(taps_and_first(convolution, axis)[0] for axis in range(len(convolution.shape)))
    steps = [Step(FFT, axis, size) for axis, size in reversed(blocking.sizes.items())]
    if convolution.real:
        steps[0] = steps[0]._replace(kind=RFFT)
    size = REAL_DTYPES[convolution.precision].itemsize
    strides = tuple(stride // size for stride in blocking.spectrum_strides)
    return Problem(shape, tuple(steps), precision, "forward", output_strides=strides)


def spectrum_of(convolution: Convolution, blocking: Blocking, taps: NDArray[Any]) -> NDArray[Any]:
    problem = spectrum_problem(convolution, blocking, filter_precision(convolution))
    fine = transform_request(problem).kernel()(laid_out(convolution, taps, problem.input_dtype))
    spectrum = _native.empty(fine.size, COMPLEX_DTYPES[convolution.precision])
    with np.errstate(all="ignore"):
        spectrum[:] = fine.ravel("K")
    return spectrum
