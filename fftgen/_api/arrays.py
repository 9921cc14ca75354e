"""The arrays that kernels take and give: their types, their layouts and their checks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fftgen._model.problem import Problem
from fftgen.runtime import _native

Array: TypeAlias = NDArray[Any]

_SINGLE, _DOUBLE = np.dtype(np.float32), np.dtype(np.float64)


def empty(shape: SupportsIndex | Sequence[SupportsIndex], dtype: DTypeLike = float) -> Array:
    """An uninitialized numeric array in C order whose data starts on a cache line."""
    if shape is None:
        raise TypeError("shape must be an integer or a sequence of integers, not None")
    return _native.empty(shape, dtype)


def floating_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type in which data is computed, as in NumPy and SciPy."""
    if dtype.kind not in "fc":
        return _DOUBLE
    return _SINGLE if dtype.char == "e" else dtype if dtype.isnative else np.dtype(dtype.type)


def as_floating(x: Array) -> Array:
    """`x` in a form that kernels read: aligned floating-point numbers in native byte order."""
    dtype = floating_type(x.dtype)
    return x if x.dtype == dtype and x.flags.aligned else x.astype(dtype)


def is_sparse(x: Array) -> bool:
    """Whether most of the memory that it spans is not its own. faces/dispatch.c asks the same."""
    span = x.itemsize + sum((n - 1) * abs(stride) for n, stride in zip(x.shape, x.strides))
    return bool(span > 2 * x.nbytes)


def scalar_strides(array: Array) -> tuple[int, ...] | None:
    if array.flags.c_contiguous:
        return None
    scalar = array.real.itemsize
    # The stride of an axis of length 1 is arbitrary, and would only split the cache.
    return tuple(
        stride // scalar if length > 1 else 0 for length, stride in zip(array.shape, array.strides)
    )


def strides_like(x: Array, problem: Problem) -> tuple[int, ...] | None:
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


def check_out(out: object, problem: Problem) -> None:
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


def can_write(out: Array, problem: Problem) -> bool:
    """Whether a kernel can write `out` itself."""
    is_expected = (out.shape, out.dtype) == (problem.output_shape, problem.output_dtype)
    return is_expected and has_own_elements(out)


def has_own_elements(out: Array) -> bool:
    """Whether its elements are aligned, and no two of them overlap."""
    extent = out.itemsize
    for stride, length in sorted(zip(map(abs, out.strides), out.shape)):
        if length > 1 and stride < extent:
            return False
        extent += stride * (length - 1)
    return out.flags.aligned
