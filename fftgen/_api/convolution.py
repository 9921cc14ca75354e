"""Convolution: transform, product with a stored spectrum and inverse, in one native call."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any, get_args

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import ArrayLike, DTypeLike

from fftgen._api.arguments import Integers, array_shape, resolve_workers
from fftgen._api.arrays import empty
from fftgen._api.numpy.fourier import fft, rfft
from fftgen._api.plans import Plan
from fftgen._model.problem import COMPLEX_DTYPES, MAX_LENGTH, REAL_DTYPES, Precision, precision_of
from fftgen._model.target import Target
from fftgen._pickles import publish, recipe
from fftgen._pipeline.convolution import chosen_method, convolution_design, place_taps
from fftgen._pipeline.design import Design
from fftgen._pipeline.host import host_target
from fftgen._pipeline.linking import link
from fftgen._pipeline.planning import search_for
from fftgen.algebra.formulas.diagonals import Response
from fftgen.algebra.formulas.rings import Array, Floats
from fftgen.algebra.formulas.transforms import RealDFT
from fftgen.algebra.rules.convolution import twist
from fftgen.planner import convolution
from fftgen.planner.convolution import Filtering, Method, Mode

_MAX_CACHED_SIZE = 1 << 18
"""`convolve` keeps its last few programs, unless their tables are this long."""


def plan_convolution(
    h: ArrayLike,
    shape: Integers,
    dtype: DTypeLike | None = None,
    *,
    mode: str = "full",
    axis: int = -1,
    workers: int | None = 1,
) -> Plan:
    """Compile the convolution of arrays of one shape with the one-dimensional filter `h`.

    `dtype` is that of the signal and the result, by default the filter's. A complex filter
    makes it complex. `mode` and `axis` are as for `convolve`.
    """
    taps = _numbers(h, "h")
    if taps.ndim != 1 or not taps.size:
        raise ValueError(f"h must be a non-empty vector, not an array of shape {taps.shape}")
    given = _floating(taps.dtype) if dtype is None else np.dtype(dtype)
    precision, real = precision_of(given), "c" not in (given.kind, taps.dtype.kind)
    filtering = filtering_of(array_shape(shape), axis, len(taps), mode, real)
    target = host_target()
    method = chosen_method(filtering, target, precision)
    design = design_with_filter(filtering, method, taps, target, precision)
    pickled = recipe("convolution", taps.copy(), filtering.shape, given, mode, axis, workers)
    return Plan(design, resolve_workers(workers), pickled)


def design_with_filter(
    filtering: Filtering, method: Method, taps: Array, target: Target, precision: Precision
) -> Design:
    # In at least double precision, as the filter's rounding errors would recur in every result.
    finer: Precision = "double" if precision == "single" else precision
    response = Response(_responder(filtering, method, finer)(taps))
    return convolution_design(filtering, method, response, target, precision)


def restore_convolution(
    h: Array, shape: Integers, dtype: DTypeLike, mode: str, axis: int, workers: int
) -> Plan:
    return plan_convolution(h, shape, dtype, mode=mode, axis=axis, workers=workers)


def convolve(x: ArrayLike, h: ArrayLike, mode: str = "full", axis: int = -1) -> Array:
    """Convolve `x` with `h` along one axis; the other axes of `x` are a batch.

    `h` is a vector, or has as many axes as `x` and broadcasts against its batch. "full", "same"
    and "valid" are as in `scipy.signal.fftconvolve`. "cyclic" and "negacyclic" multiply modulo
    s^n - 1 and s^n + 1, where n is the length of `x`.
    """
    signal, taps = _numbers(x, "x"), _numbers(h, "h")
    if not signal.ndim or taps.ndim not in (1, signal.ndim):
        raise ValueError(
            f"h must have 1 axis or as many as x, not shape {taps.shape} for {signal.shape}"
        )
    dtype = np.promote_types(_floating(signal.dtype), _floating(taps.dtype))
    axis = normalize_axis_index(axis, signal.ndim)
    count = taps.shape[axis if taps.ndim > 1 else 0]
    if not count or not signal.shape[axis]:
        raise ValueError("cannot convolve along an axis of length 0")
    filtering = filtering_of(signal.shape, axis, count, mode, dtype.kind == "f")
    if taps.size != count or not signal.size:
        return _with_each_filter(signal, taps, filtering, dtype)
    cached = filtering.inputs + count < _MAX_CACHED_SIZE or count < 1 << 12
    precision, target = precision_of(dtype), host_target()
    idle = _idle(filtering, precision, target) if cached else []
    try:
        prepared = idle.pop()
    except IndexError:
        prepared = _Prepared(filtering, precision, target)
    result = prepared(np.require(signal, dtype, ("C", "A", "E")), taps.ravel())
    idle[:] = [prepared]
    return result


def _with_each_filter(
    signal: Array, taps: Array, filtering: Filtering, dtype: np.dtype[Any]
) -> Array:
    axis = filtering.axis
    signals = np.moveaxis(signal, axis, -1)
    filters = np.moveaxis(taps, axis, -1) if taps.ndim > 1 else taps
    batch = np.broadcast_shapes(signals.shape[:-1], filters.shape[:-1])
    signals = np.broadcast_to(signals, (*batch, filtering.inputs))
    filters = filters.reshape((1,) * (signal.ndim - filters.ndim) + filters.shape)
    result = np.empty((*batch, filtering.outputs), dtype)
    for index in np.ndindex(filters.shape[:-1]) if result.size else ():
        rows = tuple(
            k if n > 1 else slice(None) for k, n in zip(index, filters.shape, strict=False)
        )
        result[rows] = convolve(signals[rows], filters[index], filtering.mode)
    return np.moveaxis(result, -1, axis)


class _Prepared:
    """A convolution on shared passes, into whose tables any filter's spectrum can be put."""

    def __init__(self, filtering: Filtering, precision: Precision, target: Target) -> None:
        target = target.for_plain_calls()
        search = search_for(target, precision)
        method = convolution.ranked(filtering, search, new_filters=True)[0]
        self.respond = _responder(filtering, method, precision)
        response = Response(self.respond(np.zeros(filtering.taps)))
        design = convolution_design(filtering, method, response, target, precision)
        assembly = link(design, specialized=False)
        self.tables, self.kernel = assembly.tables, assembly.kernel(1)
        self.places = {
            place: (2 * table.positions(0, table.steps)[:, :, None] + [[0], [1]]).ravel()
            for place, table in design.program.tables.items()
            if isinstance(table.source, Response)
        }
        self.filter: tuple[np.dtype[Any], bytes] | None = None

    def __call__(self, signal: Array, taps: Array) -> Array:
        if (given := (taps.dtype, taps.tobytes())) != self.filter:
            scalars = self.respond(taps).view(self.tables.dtype)
            for place, sources in self.places.items():
                scalars.take(sources, out=self.tables[place : place + len(sources)], mode="clip")
            self.filter = given
        return self.kernel(signal)


@lru_cache(maxsize=16)
def _idle(filtering: Filtering, precision: Precision, target: Target) -> list[_Prepared]:
    """Holds the convolution while no thread uses it."""
    return []


def _numbers(value: ArrayLike, name: str) -> Array:
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {array.dtype}")
    return array


def _floating(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.promote_types(dtype, np.float32 if dtype.kind in "fc" else np.float64)


def filtering_of(shape: tuple[int, ...], axis: int, taps: int, mode: Any, real: bool) -> Filtering:
    if mode not in get_args(Mode):
        raise ValueError(f"mode must be one of {', '.join(get_args(Mode))}, not {mode!r}")
    axis = normalize_axis_index(axis, len(shape))
    if shape[axis] + taps > MAX_LENGTH:
        raise ValueError(f"length {shape[axis] + taps} is above the limit of 2**28 = {MAX_LENGTH}")
    return Filtering(shape, axis, taps, mode, real)


def _responder(
    filtering: Filtering, method: Method, precision: Precision
) -> Callable[[Array], Array]:
    """The function from a filter's taps to the diagonal that stands for it.

    Each call reuses the same arrays, as fresh memory would take longer than the transform.
    """
    n, size, points = filtering.inputs, method.size, method.transform.n
    dtype = (REAL_DTYPES if filtering.real else COMPLEX_DTYPES)[precision]
    if isinstance(method.transform, RealDFT):
        weights = np.where(2 * np.arange(n // 2 + 1) % n, 2, 1).astype(dtype) / n
    else:
        twisted = twist(points, method.turns)._apply(
            np.ones((points, 1), np.longdouble), Floats(precision != "extended")
        )
        weights = (twisted[:, 0] / points).astype(COMPLEX_DTYPES[precision])

    element = np.zeros(size, dtype)
    packed, spectrum = (empty(len(weights), COMPLEX_DTYPES[precision]) for _ in range(2))

    def respond(taps: Array) -> Array:
        place_taps(filtering, method, taps, element)
        if isinstance(method.transform, RealDFT):
            return np.multiply(rfft(element, out=packed), weights, spectrum)  # type: ignore[no-any-return]
        if filtering.real:
            packed.real, packed.imag = element[:points], element[points:]
        return fft(
            np.multiply(packed if filtering.real else element, weights, packed), out=spectrum
        )

    return respond


publish("fftgen", [convolve, plan_convolution])
