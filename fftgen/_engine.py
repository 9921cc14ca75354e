"""What the NumPy and SciPy faces share: from a call's arguments to a cached kernel, and its run.

A face first offers each call to `dispatch(ROUTES, x, out, *arguments)`, which answers in C if an
equal call was made before. Otherwise it calls `transform` with the same arguments.
"""

from __future__ import annotations

import operator
import os
import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fftgen._problem import COMPLEX_DTYPES, Axis, Norm, Problem, precision_of
from fftgen.runtime import _native
from fftgen.runtime._native import Kernel

Array: TypeAlias = NDArray[Any]

MAX_BYTES = 256 * 2**20
MAX_KERNELS = 4096
_MAX_ROUTES_PER_KERNEL = 16

ROUTES: dict[bytes, Kernel] = {}
"""The cached kernels, by the keys of the calls that led to them."""


class Request(NamedTuple):
    """What the arguments of a call mean."""

    axes: tuple[Axis, ...]
    norm: Norm
    workers: int
    keep_order: bool = False  # the result has the input's memory order rather than C order
    repeatable: bool = True  # an equal call may skip the face, as there is nothing to warn of


class _Entry(NamedTuple):
    kernel: Kernel
    routes: list[bytes]


_entries: dict[tuple[Problem, int], _Entry] = {}
_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


os.register_at_fork(after_in_child=_renew_lock)


def clear() -> None:
    """Forget all kernels, so that later calls plan again."""
    with _lock:
        ROUTES.clear()
        _entries.clear()


def cached_bytes() -> int:
    """The memory that the cached kernels take."""
    with _lock:
        return sum(entry.kernel.nbytes for entry in _entries.values())


def _evict() -> None:
    size = cached_bytes()
    if size <= MAX_BYTES and len(_entries) <= MAX_KERNELS:
        return
    # The newest stays whatever its size, or a loop over one huge transform would plan every time.
    for key, entry in sorted(_entries.items(), key=lambda item: item[1].kernel._last_used)[:-1]:
        for route in entry.routes:
            ROUTES.pop(route, None)
        del _entries[key]
        size -= entry.kernel.nbytes
        if size <= MAX_BYTES and len(_entries) <= MAX_KERNELS:
            return


def _new_kernel(problem: Problem, workers: int) -> Kernel:
    if "fftgen._kernels" not in sys.modules:
        from fftgen._assembly import load

        if snapshot := load(problem):
            return snapshot.kernel(workers)
    from fftgen._kernels import shared_kernel

    return shared_kernel(problem, workers)


def _kernel_for(problem: Problem, workers: int, route: bytes | None) -> Kernel:
    entry = _entries.get((problem, workers))
    is_new = entry is None
    if entry is None:
        # Outside the lock: planning may have to compile, and other lengths should not wait.
        entry = _Entry(_new_kernel(problem, workers), [])
    with _lock:
        kernel, routes = _entries.setdefault((problem, workers), entry)
        _native.touch(kernel)
        if route is not None and route not in routes:
            routes.append(route)
            ROUTES[route] = kernel
            if len(routes) > _MAX_ROUTES_PER_KERNEL:
                ROUTES.pop(routes.pop(0), None)
        if is_new:
            _evict()
    return kernel


def empty(shape: SupportsIndex | Sequence[SupportsIndex], dtype: DTypeLike = float) -> Array:
    """An uninitialized numeric array in C order whose data starts on a cache line."""
    if shape is None:
        raise TypeError("shape must be an integer or a sequence of integers, not None")
    return _native.empty(shape, dtype)


def resolve_workers(workers: SupportsIndex | None) -> int:
    """The number of threads: one for None, and counted back from all cores if negative."""
    count = 1 if workers is None else operator.index(workers)
    if count == 0:
        raise ValueError("workers must not be zero")
    if count > 0:
        return count
    cores = os.cpu_count() or 1
    if count < -cores:
        raise ValueError(f"workers value out of range: {count} is below -{cores}, all cores")
    return cores + 1 + count


def resolve_norm(norm: object) -> Norm:
    names: tuple[Norm, ...] = ("backward", "ortho", "forward")
    for name in names:
        if norm is None or (isinstance(norm, str) and norm == name):
            return name
    raise ValueError(f'Invalid norm value {norm!r}; choose "backward", "ortho" or "forward"')


def as_floating(x: Array) -> Array:
    """`x` in a form that kernels read: aligned floating-point numbers in native byte order."""
    if x.dtype.kind not in "fc":
        return x.astype(np.float64)
    if x.dtype.char == "e":
        return x.astype(np.float32)
    return x if x.dtype.isnative and x.flags.aligned else x.astype(x.dtype.type)


def steps_of(kind: str, axes: Sequence[int]) -> list[tuple[str, int]]:
    """The one-dimensional transforms of an n-D `kind`, in order, as (kind, position in `axes`)."""
    last = len(axes) - 1
    other = "ifft" if kind.startswith("i") else "fft"
    if kind in ("rfft", "ihfft"):
        return [(kind, last), *((other, position) for position in reversed(range(last)))]
    if kind in ("irfft", "hfft"):
        return [*((other, position) for position in range(last)), (kind, last)]
    return [(kind, position) for position in reversed(range(len(axes)))]


def default_length(kind: str, points: int) -> int:
    """The signal length that `points` of input stand for."""
    return 2 * (points - 1) if kind in ("irfft", "hfft") else points


def transform(
    given: Array, out: Any, interpret: Callable[..., Request], *arguments: object
) -> Array:
    """Do what `interpret(shape, *arguments)` asks for. The first argument names the function."""
    x = as_floating(given)
    # Input that had to be converted still finds its kernel quickly.
    result = _native.dispatch(ROUTES, x, out, *arguments)
    if result is not None:
        return result
    request = interpret(x.shape, *arguments)
    if not request.axes:
        return given
    first, is_complex = request.axes[0], x.dtype.kind == "c"
    if is_complex and first.complex_output and not first.complex_input:
        raise TypeError(f"{first.kind} needs a real sequence, not one of {x.dtype}")
    real_input = first.complex_input and not is_complex
    problem = Problem(x.shape, request.axes, precision_of(x.dtype), request.norm, real_input)
    if is_complex and not first.complex_input:
        return _transform_parts(x, problem, request)
    if out is not None:
        _check_out(out, problem)

    route = _native.call_key(x, out, *arguments) if request.repeatable else None
    if out is not None and x.size and _can_write(out, problem):
        target = np.asarray(out)
        _run(x, target, problem, _scalar_strides(target), request.workers, route)
    else:
        result = _run_into_new(x, problem, request, route if out is None else None)
        if out is None:
            return result
        np.copyto(out, result, casting="same_kind")
    return out  # type: ignore[no-any-return]


def _run(
    x: Array,
    out: Array | None,
    problem: Problem,
    output_strides: tuple[int, ...] | None,
    workers: int,
    route: bytes | None,
) -> Array:
    problem = replace(problem, input_strides=_scalar_strides(x), output_strides=output_strides)
    return _kernel_for(problem, workers, route)(x, out)


def _run_into_new(x: Array, problem: Problem, request: Request, route: bytes | None) -> Array:
    if x.size == 0:  # an empty batch, or nothing but padding
        return np.zeros(problem.output_shape, problem.output_dtype)
    strides = _strides_like(x, problem) if request.keep_order else None
    return _run(x, None, problem, strides, request.workers, route)


def _transform_parts(x: Array, problem: Problem, request: Request) -> Array:
    """A real-to-real transform of complex data: the two parts are a batch on an added axis."""
    parts = x[..., np.newaxis].view(problem.input_dtype)
    result = empty(problem.output_shape, COMPLEX_DTYPES[problem.precision])
    if x.size == 0:
        result.fill(0)
    else:
        target = result[..., np.newaxis].view(problem.output_dtype)
        _run(parts, target, replace(problem, shape=parts.shape), None, request.workers, None)
    return result


def _scalar_strides(array: Array) -> tuple[int, ...] | None:
    if array.flags.c_contiguous:
        return None
    scalar = array.real.itemsize
    # The stride of an axis of length 1 is arbitrary, and would only split the cache.
    return tuple(
        stride // scalar if length > 1 else 0 for length, stride in zip(array.shape, array.strides)
    )


def _strides_like(x: Array, problem: Problem) -> tuple[int, ...] | None:
    """Strides for a dense result whose axes lie in memory in the order of those of `x`."""
    if x.flags.c_contiguous:
        return None
    order = list(range(x.ndim))
    if not x.flags.f_contiguous:
        order.sort(key=lambda axis: (abs(x.strides[axis]), -axis))
    if order == sorted(order, reverse=True):
        return None
    strides, step = [0] * x.ndim, 2 if problem.output_dtype.kind == "c" else 1
    for axis in order:
        strides[axis] = step
        step *= problem.output_shape[axis]
    return tuple(strides)


def _check_out(out: object, problem: Problem) -> None:
    shape, dtype = problem.output_shape, problem.output_dtype
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be of ArrayType (a NumPy array), not {type(out).__name__}")
    # As in NumPy, a batch of one is repeated to fill a larger batch.
    transformed = {step.axis for step in problem.axes}
    if out.ndim != len(shape) or any(
        length != out.shape[axis] and (length != 1 or axis in transformed)
        for axis, length in enumerate(shape)
    ):
        raise ValueError(f"out has wrong shape: expected {shape}, got {out.shape}")
    if not np.can_cast(dtype, out.dtype, "same_kind"):
        raise TypeError(f"Cannot cast the result to out's {out.dtype}; expected {dtype}")
    if not out.flags.writeable:
        raise ValueError("out is read-only; expected a writeable array")


def _can_write(out: Array, problem: Problem) -> bool:
    """Whether a kernel can write `out` itself: it is as expected, and no two elements overlap."""
    if (out.shape, out.dtype) != (problem.output_shape, problem.output_dtype):
        return False
    extent = out.itemsize
    for stride, length in sorted(zip(map(abs, out.strides), out.shape)):
        if length > 1 and stride < extent:
            return False
        extent += stride * (length - 1)
    return out.flags.aligned
