"""Making arrays, converting them and moving their elements."""

from __future__ import annotations

import math
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from fftgen._api.arrays import Array
from fftgen._fuse.handlers import UFUNCS
from fftgen._native import MANY_ELEMENTS, assign, blank, choose, flush, is_pending, move

Moves = tuple[tuple[int, int, int, int], ...]
"""Each is an axis, the length of the result, a shift and a period, as in graph.h."""

_NUMBERS = int, float, complex, np.number, np.bool
_MOST_ZEROS = 32 << 20
"""The bytes from which zeros are NumPy's, which touches no page until it is used."""


def whole(number: Any) -> int:
    if type(number) is not int and not isinstance(number, np.integer):
        raise TypeError
    return int(number)


def wholes(numbers: Any) -> tuple[int, ...]:
    return tuple(map(whole, numbers)) if type(numbers) in (tuple, list) else (whole(numbers),)


def exact(*arrays: Any) -> None:
    for each in arrays:
        if type(each) is not np.ndarray:
            raise TypeError


def _like(a: Array, order: Any) -> Array | None:
    """What a new array has to be laid out as, for NumPy's `order`."""
    if order == "K" or (order == "A" and a.flags.fnc):
        return a
    if order not in ("C", "A"):
        raise ValueError
    return None


def empty(shape: Any, dtype: Any = None, order: Any = "C", *, device: None = None) -> Any:
    shape = wholes(shape)
    if math.prod(shape) < MANY_ELEMENTS or order != "C" or device is not None:
        return NotImplemented
    return blank(shape, np.dtype(dtype))


def _zeroed(a: Any) -> Any:
    is_wanted = a is not NotImplemented and a.nbytes < _MOST_ZEROS
    return assign(a, False) if is_wanted else NotImplemented


def zeros(shape: Any, dtype: Any = None, order: Any = "C", *, device: None = None) -> Any:
    return _zeroed(empty(shape, dtype, order, device=device))


def full(shape: Any, fill_value: Any, dtype: Any = None, order: Any = "C") -> Any:
    if not isinstance(fill_value, _NUMBERS):
        return NotImplemented
    a = empty(shape, np.array(fill_value).dtype if dtype is None else dtype, order)
    return a if a is NotImplemented else assign(a, fill_value)


def ones(shape: Any, dtype: Any = None, order: Any = "C") -> Any:
    return full(shape, 1, np.dtype(dtype), order)


def empty_like(
    a: Array, /, dtype: Any = None, order: Any = "K", subok: Any = True, shape: Any = None,
    *, device: None = None,
) -> Any:  # fmt: skip
    exact(a)
    if device is not None or type(subok) is not bool:
        return NotImplemented
    dtype = a.dtype if dtype is None else np.dtype(dtype)
    return blank(a.shape if shape is None else wholes(shape), dtype, _like(a, order))


def zeros_like(a: Array, *arguments: Any, **options: Any) -> Any:
    return _zeroed(empty_like(a, *arguments, **options))


def astype(
    a: Array, /, dtype: Any, order: Any = "K", casting: Any = "unsafe", subok: Any = True,
    copy: Any = True,
) -> Any:  # fmt: skip
    dtype, like = np.dtype(dtype), _like(a, order)
    if type(copy) is not bool or type(subok) is not bool or casting != "unsafe":
        return NotImplemented
    if not copy and dtype == a.dtype and (like is a or a.flags.c_contiguous):
        return a if dtype is a.dtype else NotImplemented
    if a.dtype.kind == "c" and dtype.kind in "fiu":
        flush()  # NumPy's warning of that must come after those that are pending.
        return NotImplemented
    return assign(blank(a.shape, dtype, like), a)


def copy(a: Array, /, order: Any = "C") -> Any:
    return astype(a, a.dtype, order)


def array(
    object: Any, dtype: Any = None, *, copy: Any = True, order: Any = "K", subok: Any = False
) -> Any:
    if copy is not True and (copy is not None or order == "A"):
        return NotImplemented
    if type(object) is np.ndarray:
        dtype = object.dtype if dtype is None else dtype
        return astype(object, dtype, order or "K", "unsafe", subok, bool(copy))
    exact(*object)
    if len({each.shape for each in object}) > 1 or order not in ("K", "C", None):
        return NotImplemented
    if dtype is None:  # NumPy promotes in turn here, which can go further than `result_type`.
        dtype = reduce(np.promote_types, [each.dtype for each in object])
    result = blank((len(object), *object[0].shape), np.dtype(dtype))
    for k, each in enumerate(object):
        assign(result[k, ...], each)
    return result


def asarray(a: Any, dtype: Any = None, order: Any = None, *, copy: Any = None) -> Any:
    if dtype is order is copy is None and type(a) is np.ndarray:
        return a
    return array(a, dtype, copy=copy, order=order)


def ascontiguousarray(a: Any, dtype: Any = None) -> Any:
    return array(a, dtype, copy=None, order="C") if a.ndim else NotImplemented


def reshape(a: Array, /, *shape: Any, order: Any = "C") -> Any:
    is_view = a.flags.c_contiguous and order == "C" and not is_pending(shape)
    return a.reshape(*shape) if is_view else NotImplemented


def ravel(a: Array, /, order: Any = "C") -> Any:
    return a.ravel(order) if a.flags.c_contiguous and order in ("C", "K") else NotImplemented


def view(a: Array, /, dtype: Any = np.ndarray) -> Any:
    """A subclass would get to see the array."""
    is_class = isinstance(dtype, type) and issubclass(dtype, np.ndarray)
    return NotImplemented if is_class and dtype is not np.ndarray else a.view(dtype)


def conjugate(a: Array, /) -> Any:
    return UFUNCS[np.conjugate](a) if a.dtype.kind == "c" else a


def rounded(a: Array, /, decimals: Any = 0, out: None = None) -> Any:
    if out is not None or a.dtype.kind != "f" or not 0 <= whole(decimals) <= 8:
        return NotImplemented
    if not decimals:
        return UFUNCS[np.rint](a)
    if not a.flags.c_contiguous or not a.dtype.isnative:
        return NotImplemented
    scale = 10.0 ** whole(decimals)
    return UFUNCS[np.divide](UFUNCS[np.rint](UFUNCS[np.multiply](a, scale)), scale)


def fill(a: Array, value: Any, /) -> Any:
    if type(value) is np.ndarray:
        return NotImplemented
    assign(a, value)
    return None


def copyto(dst: Array, src: Any, casting: Any = "same_kind") -> Any:
    own = src.dtype if hasattr(src, "dtype") else np.result_type(src, dst)
    if not np.can_cast(own, dst.dtype, casting) or casting not in ("same_kind", "unsafe"):
        return NotImplemented
    assign(dst, src)
    return None


def where(condition: Any, x: Any, y: Any, /) -> Any:
    if not all(type(each) is np.ndarray or isinstance(each, _NUMBERS) for each in (x, y)):
        return NotImplemented
    return choose(condition, x, y, np.result_type(x, y))


def _is_in_c_order(a: Array) -> bool:
    strides = [abs(stride) for stride, length in zip(a.strides, a.shape) if length > 1]
    return strides == sorted(strides, reverse=True)


def concatenate(
    arrays: Any,
    /,
    axis: Any = 0,
    out: None = None,
    *,
    dtype: None = None,
    casting: Any = "same_kind",
) -> Any:
    exact(*arrays)
    if sum(each.size for each in arrays) < MANY_ELEMENTS:
        return NotImplemented
    shape = [*arrays[0].shape]
    axis = normalize_axis_index(whole(axis), len(shape))
    others = {(each.ndim, *each.shape[:axis], *each.shape[axis + 1 :]) for each in arrays}
    is_plain = out is None and dtype is None and casting == "same_kind"
    if not is_plain or len(others) > 1 or not all(map(_is_in_c_order, arrays)):
        return NotImplemented
    shape[axis] = sum(each.shape[axis] for each in arrays)
    result, start = blank(tuple(shape), np.result_type(*arrays)), 0
    for each in arrays:
        stop = start + each.shape[axis]
        if stop > start:
            assign(result[(slice(None),) * axis + (slice(start, stop),)], each)
        start = stop
    return result


def meshgrid(*lines: Array, indexing: Any = "xy") -> Any:
    exact(*lines)
    if any(each.ndim != 1 for each in lines) or indexing not in ("xy", "ij"):
        return NotImplemented
    axes = [*range(len(lines))]
    axes[:2] = axes[:2] if indexing == "ij" else axes[1::-1]
    if math.prod(shape := tuple(lines[k].size for k in axes)) < MANY_ELEMENTS:
        return NotImplemented
    return tuple(
        assign(blank(shape, each.dtype), each[(..., *[None] * (len(shape) - 1 - axis))])
        for each, axis in zip(lines, axes)
    )


@lru_cache(256)
def _rolls(shape: tuple[int, ...], shifts: tuple[int, ...], axes: tuple[int, ...]) -> Moves:
    totals: dict[int, int] = {}
    for shift, axis in zip(shifts * len(axes) if len(shifts) == 1 else shifts, axes, strict=True):
        axis = normalize_axis_index(axis, len(shape))
        totals[axis] = totals.get(axis, 0) + shift
    moves = ((k, n, -shift % n, n) for k, shift in totals.items() if (n := shape[k]))
    return tuple(each for each in moves if each[2])


def _moved(a: Array, moves: Moves) -> Any:
    return move(a, moves, True) if moves else copy(a, "K")


def roll(a: Array, shift: Any, axis: Any = None) -> Any:
    if axis is None and a.ndim != 1:
        return NotImplemented
    return _moved(a, _rolls(a.shape, wholes(shift), wholes(0 if axis is None else axis)))


@lru_cache(256)
def _shifts(shape: tuple[int, ...], axes: tuple[int, ...] | None, sign: int) -> Moves:
    axes = tuple(range(len(shape))) if axes is None else axes
    return _rolls(shape, tuple(sign * (shape[k] // 2) for k in axes), axes)


def fftshift(x: Array, axes: Any = None) -> Any:
    return _moved(x, _shifts(x.shape, None if axes is None else wholes(axes), 1))


def ifftshift(x: Array, axes: Any = None) -> Any:
    return _moved(x, _shifts(x.shape, None if axes is None else wholes(axes), -1))


def pad(array: Array, pad_width: Any, mode: Any = "constant", **options: Any) -> Any:
    """Any other pad is NumPy's own, as a twin."""
    exact(array)
    value = options.pop("constant_values", 0)
    is_zero = type(value) in (int, float) and repr(value) in ("0", "0.0")
    if mode != "constant" or options or not is_zero or is_pending(pad_width):
        return NotImplemented
    if type(pad_width) is int:
        pairs = [(pad_width, pad_width)] * array.ndim
    elif np.asarray(pad_width).dtype.kind == "i":
        pairs = np.broadcast_to(pad_width, (array.ndim, 2)).tolist()
    else:
        return NotImplemented
    moves = []
    for axis, (length, (before, after)) in enumerate(zip(array.shape, pairs)):
        if min(whole(before), whole(after)) < 0:
            return NotImplemented
        if before or after:
            length += before + after
            moves.append((axis, length, -before % length, length))
    return move(array, tuple(moves), array.flags.fnc)
