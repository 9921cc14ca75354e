"""Reductions, and the products that are sums of a few terms or of all."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import product
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from fftgen._api.arrays import Array
from fftgen._fuse.handlers import UFUNCS
from fftgen._fuse.substitutes.arrays import astype, exact, whole, wholes
from fftgen._native import MANY_ELEMENTS, assign, blank, flush, fold, is_pending, running_sums

NO_VALUE = np._NoValue
_add, _multiply, _square = (UFUNCS[each] for each in (np.add, np.multiply, np.square))

_normalized = lru_cache(256)(normalize_axis_tuple)

_LONG_ROW = 32
"""Rows of so many elements are summed before the rows are, so that rounding does not pile up."""
_FAR_BYTES = 2 << 20
"""A reduction to a scalar flushes in any case. Of fewer bytes, NumPy's own is then quicker."""
_FEW_TERMS = 4
"""A sum of so few products is written out."""


@lru_cache
def _identity(ufunc: np.ufunc, dtype: np.dtype[Any]) -> Any:
    if ufunc in (np.add, np.logical_or, np.logical_and):
        return ufunc.identity
    sign = {"maximum": -1, "minimum": 1}[ufunc.__name__]
    if dtype.kind == "f":
        return sign * math.inf
    return dtype.type(np.iinfo(dtype).max if sign > 0 else np.iinfo(dtype).min)


@lru_cache(256)
def _folds(
    shape: tuple[int, ...], strides: tuple[int, ...], axes: tuple[int, ...], keepdims: bool
) -> list[tuple[Any, Any]]:
    """For each fold, the index that gives its total's shape, and that which restores its rank."""

    def fold_of(axes: Sequence[int], keepdims: bool) -> tuple[Any, Any]:
        def index(item: Any) -> Any:
            return *(item if k in axes else slice(None) for k in range(len(shape))), ...

        return (index(slice(1)), ...) if keepdims else (index(0), index(None))

    rows: list[int] = []
    for axis in sorted(range(len(shape)), key=lambda k: abs(strides[k])):
        if axis not in axes or math.prod(shape[k] for k in rows) >= _LONG_ROW:
            break
        rows.append(axis)
    return [fold_of(rows, True)] * (0 < len(rows) < len(axes)) + [fold_of(axes, keepdims)]


def _reduced(ufunc: np.ufunc, a: Array, axes: Sequence[int], keepdims: bool = False) -> Any:
    for narrowing, widening in _folds(a.shape, a.strides, tuple(axes), keepdims):
        like = a[narrowing]
        total = assign(blank(like.shape, a.dtype, like), _identity(ufunc, a.dtype))
        fold(UFUNCS[ufunc], total[widening], a)
        a = total
    if total.ndim:
        return total
    del like  # It is then not stored, unless somebody else holds it.
    flush()
    return total[()]


def ufunc_reduce(
    ufunc: np.ufunc, a: Array, /, axis: Any = 0, dtype: Any = None, out: None = None,
    keepdims: Any = False, initial: Any = NO_VALUE, where: Any = True,
) -> Any:  # fmt: skip
    """An array that is there already is reduced by NumPy, which is as quick."""
    exact(a)
    is_plain = out is None and initial is NO_VALUE and where is True and type(keepdims) is bool
    if a.size < MANY_ELEMENTS or not is_plain or not is_pending(a) or type(axis) is list:
        return NotImplemented
    axes = range(a.ndim) if axis is None else _normalized(wholes(axis), a.ndim)
    if len(axes) == a.ndim and not keepdims and a.nbytes < _FAR_BYTES:
        return NotImplemented
    if dtype is None:
        dtype = (
            {"b": np.intp, "i": np.intp, "u": np.uintp}.get(a.dtype.kind)
            if ufunc is np.add
            else None
        )
        dtype = dtype or (bool if ufunc in (np.logical_or, np.logical_and) else a.dtype)
    _identity(ufunc, dtype := np.dtype(dtype))
    a = a if dtype is a.dtype else astype(a, dtype, copy=False)
    return (
        _reduced(ufunc, a, axes, keepdims) if axes and a is not NotImplemented else NotImplemented
    )


def cumsum(a: Array, /, axis: Any = None, dtype: None = None, out: None = None) -> Any:
    axis = normalize_axis_index(0 if axis is None and a.ndim == 1 else whole(axis), a.ndim)
    if dtype is not None or out is not None or a.strides[axis] != a.itemsize or a.dtype.kind != "f":
        return NotImplemented
    result = blank(a.shape, a.dtype, a)
    running_sums(result.swapaxes(axis, -1), a.swapaxes(axis, -1))
    return result


def diff(a: Array, n: Any = 1, axis: Any = -1) -> Any:
    exact(a)
    before = (slice(None),) * normalize_axis_index(whole(axis), a.ndim)
    if whole(n) != 1 or a.dtype.kind == "b":
        return NotImplemented
    return UFUNCS[np.subtract](a[(*before, slice(1, None))], a[(*before, slice(-1))])


def _are_inexact(*arrays: Any) -> bool:
    """With the precision of their result too, so that no step rounds to less."""
    exact(*arrays)
    return all(each.size and each.ndim for each in arrays) and any(
        all(each.dtype.char in letters for each in arrays) for letters in ("fF", "dD")
    )


def norm(x: Array, ord: None = None, axis: None = None) -> Any:
    """Any other is NumPy's own, as a twin."""
    if ord is not None or axis is not None or not _are_inexact(x) or x.nbytes < _FAR_BYTES:
        return NotImplemented
    if x.dtype.kind == "f":
        return (
            np.sqrt(_reduced(np.add, _square(x), range(x.ndim)))
            if is_pending(x)
            else NotImplemented
        )
    return np.sqrt(_reduced(np.add, _add(_square(x.real), _square(x.imag)), range(x.ndim)))


def vdot(a: Array, b: Array, /) -> Any:
    if (
        not _are_inexact(a, b)
        or a.shape != b.shape
        or not is_pending((a, b))
        or a.nbytes < _FAR_BYTES
    ):
        return NotImplemented
    first = [UFUNCS[np.conjugate](a) if a.dtype.kind == "c" else a]
    return _reduced(np.add, _multiply(first.pop(), b), range(a.ndim))


def dot(a: Array, b: Array, /) -> Any:
    return matmul(a, b) if max(a.ndim, b.ndim) <= 2 else NotImplemented


def _contracted(operands: Sequence[Array], count: int) -> Any:
    """The operands have one rank. Their product is summed over its last `count` axes."""
    shape = np.broadcast_shapes(*(each.shape for each in operands))
    summed = shape[len(shape) - count :]
    if math.prod(summed) <= _FEW_TERMS and count < len(shape):
        total: Any = 0  # as in NumPy, where no sum is a negative zero
        for index in product(*map(range, summed)):
            factors = (
                each[(..., *map(min, index, (n - 1 for n in each.shape[len(shape) - count :])))]
                for each in operands
            )
            total = _add(total, reduce(_multiply, factors))
        return total
    if len(operands) < 2 or math.prod(shape) > max(each.size for each in operands):
        return NotImplemented
    return _reduced(np.add, reduce(_multiply, operands), range(len(shape) - count, len(shape)))


def matmul(a: Array, b: Array, /) -> Any:
    """The product of two vectors, or of a small matrix with long rows."""
    if not _are_inexact(a, b) or not is_pending((a, b)) or a.shape[-1] != b.shape[-min(2, b.ndim)]:
        return NotImplemented
    if a.ndim == b.ndim == 1:
        return NotImplemented if a.nbytes < _FAR_BYTES else _reduced(np.add, _multiply(a, b), [0])
    if a.ndim > 2 or b.ndim != 2 or max(a.shape) > _FEW_TERMS or not b.flags.c_contiguous:
        return NotImplemented
    result = _contracted([a[..., None, :], b.T[(None,) * (a.ndim - 1)]], 1)
    return astype(result, result.dtype, "C", copy=False)


@lru_cache(256)
def _alignments(subscripts: str, ranks: tuple[int, ...]) -> tuple[list[Any], int]:
    """For each operand, the order of its axes and the index that adds those which it lacks."""
    given, _, wanted = (each.replace(" ", "") for each in subscripts.partition("->"))
    terms = given.split(",")
    spare = [rank - len(term.replace("...", "")) for term, rank in zip(terms, ranks, strict=True)]
    dots = "".join(map(str, range(max(spare))))
    if not subscripts.isascii() or not given.replace("...", "").replace(",", "").isalpha():
        raise ValueError
    if "->" not in subscripts:
        wanted = "..." + "".join(sorted(k for k in {*given} if k.isalpha() and given.count(k) == 1))
    terms = [term.replace("...", dots[len(dots) - n :]) for term, n in zip(terms, spare)]
    if not (wanted.replace("...", "", 1) or "a").isalpha() or (dots and "..." not in wanted):
        raise ValueError
    wanted = wanted.replace("...", dots)
    labels = [*wanted, *sorted({*"".join(terms)} - {*wanted})]
    if min(spare) < 0 or {*labels} != {*"".join(terms)} or len({*labels}) < len(labels):
        raise ValueError
    if any(len(term) != rank or len({*term}) < rank for term, rank in zip(terms, ranks)):
        raise ValueError
    return [
        (
            [term.index(k) for k in labels if k in term],
            tuple(slice(None) if k in term else None for k in labels),
        )
        for term in terms
    ], len(labels) - len(wanted)


def einsum(subscripts: str, /, *operands: Array, optimize: Any = False) -> Any:
    """One operand alone may give a view, and is left to NumPy."""
    if len(operands) < 2 or optimize is not False or not _are_inexact(*operands):
        return NotImplemented
    alignments, count = _alignments(subscripts, tuple(each.ndim for each in operands))
    aligned = [each.transpose(order)[index] for each, (order, index) in zip(operands, alignments)]
    return _contracted(aligned, count)
