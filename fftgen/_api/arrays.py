"""The arrays that kernels take and give: their types, their layouts and their checks."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from fftgen import _native
from fftgen._api.faults import refuse

Array: TypeAlias = NDArray[Any]

_SINGLE, _DOUBLE = np.dtype(np.float32), np.dtype(np.float64)


def empty(shape: SupportsIndex | Sequence[SupportsIndex], dtype: DTypeLike = float) -> Array:
    """An uninitialized numeric array in C order whose data starts on a cache line."""
    if shape is None:
        raise TypeError("shape must be an integer or a sequence of integers, not None")
    return _native.empty(shape, dtype)


def zeros(shape: Sequence[int], dtype: DTypeLike) -> Array:
    """For a kernel to add to. Unlike NumPy's, they start on a cache line."""
    array = empty(shape, dtype)
    array.view(np.uint8).fill(0)  # as bytes, which NumPy fills quickest
    return array


def needs_derivative(tensor: Any) -> bool:
    """Whether PyTorch's autograd follows this tensor, backward or forward."""
    torch = sys.modules["torch"]
    if tensor.requires_grad and torch.is_grad_enabled():
        return True
    forward = torch.autograd.forward_ad
    return forward._current_level >= 0 and forward.unpack_dual(tensor).tangent is not None


def refuse_derivatives(value: object) -> None:
    """NumPy would drop a tensor's tangent without a word. JAX refuses to convert its tracers."""
    forward = sys.modules.get("torch.autograd.forward_ad")
    if isinstance(value, list | tuple) and getattr(forward, "_current_level", -1) >= 0:
        for each in value:
            refuse_derivatives(each)
    elif forward and isinstance(value, forward.torch.Tensor) and needs_derivative(value):
        raise TypeError(
            "this call computes with NumPy's arrays, and would lose the tensor's derivative; use "
            "fftgen.torch, or torch.fft under fftgen.patch(torch=True), or detach() the tensor"
        )


def as_array(value: Any) -> Array:
    """Of an argument that the user gave."""
    if type(value) is not np.ndarray:
        refuse_derivatives(value)
    return np.asarray(value)


def numbers(value: ArrayLike, name: str, kinds: str = "biufc") -> Array:
    """The value as an array, whose dtype must be of one of these kinds."""
    array = as_array(value)
    if array.dtype.kind not in kinds:
        raise TypeError(
            f"{name} must hold {'real ' * ('c' not in kinds)}numbers, not {array.dtype}"
        )
    return array


def floating_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type in which data is computed, as in NumPy and SciPy."""
    if dtype.kind not in "fc":
        return _DOUBLE
    return _SINGLE if dtype.char == "e" else dtype if dtype.isnative else np.dtype(dtype.type)


def as_floating(x: Array) -> Array:
    """`x` in a form that kernels read: aligned floating-point numbers in native byte order."""
    dtype = floating_type(x.dtype)
    return x if x.dtype == dtype and x.flags.aligned else x.astype(dtype)


def check_writeable(out: object) -> Array:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be of ArrayType (a NumPy array), not {type(out).__name__}")
    if not out.flags.writeable:
        refuse("OUT_READ_ONLY", "its flag WRITEABLE is not set")
    return out


def check_out(
    out: object, shape: tuple[int, ...], dtype: Any, suits: Callable[[Any], bool] | None = None
) -> None:
    """The dtype of `out` must be of the kind of the result's, or else one that `suits`."""
    array = check_writeable(out)
    if array.shape != shape:
        refuse("OUT_SHAPE", f"expected {shape}, got {array.shape}")
    if not (suits(array.dtype) if suits else array.dtype.kind == dtype.kind):
        refuse("OUT_DTYPE", f"expected {dtype}, got {array.dtype}")


def has_own_elements(out: Array) -> bool:
    """Whether its elements are aligned, and no two of them overlap."""
    extent = out.itemsize
    for stride, length in sorted(zip(map(abs, out.strides), out.shape)):
        if length > 1 and stride < extent:
            return False
        extent += stride * (length - 1)
    return out.flags.aligned
