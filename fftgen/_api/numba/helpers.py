"""The functions that are no transforms. Each takes types, and returns what numba compiles."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any

import numpy as np
from numba import TypingError
from numba.core import types
from numba.extending import register_jitable

from fftgen._api.numba.arguments import (
    as_array,
    is_integer,
    is_none,
    is_one_or_more_integers,
    is_real,
    require,
    type_of,
)
from fftgen._api.scipy.fast_lengths import LIMIT

_Overload = Callable[..., Any]
_AxisError = np.exceptions.AxisError


def _checking_arity(overload: _Overload) -> _Overload:
    """Any other exception than a TypingError would keep numba from trying other extensions."""

    @wraps(overload)
    def checked(*args: Any, **kwargs: Any) -> Any:
        try:
            signature(overload).bind(*args, **kwargs)
        except TypeError as error:
            raise TypingError(str(error)) from None
        return overload(*args, **kwargs)

    return checked


def _frequencies(is_half: bool) -> _Overload:
    @_checking_arity
    def overload(n: Any, d: Any = 1.0, device: Any = None) -> Any:
        require("n", n, is_integer, "an integer")
        require("d", d, is_real, "a real number")
        require("device", device, is_none, "None")

        def frequencies(n: Any, d: Any = 1.0, device: Any = None) -> Any:
            count = np.int64(n)
            if count < 0:
                raise ValueError("n must not be negative")
            spacing = 1.0 / (count * np.float64(d))
            result = np.empty(count // 2 + 1 if is_half else count)
            for k in range(len(result)):
                result[k] = (k if is_half or 2 * k < count else k - count) * spacing
            return result

        return frequencies

    return overload


def _shift(sign: int) -> _Overload:
    @_checking_arity
    def overload(x: Any, axes: Any = None) -> Any:
        rank, kind = as_array("x", x).ndim, type_of(axes)
        if not rank:
            raise TypingError("x must have at least one axis")
        if not is_none(kind):
            require("axes", kind, is_one_or_more_integers, "an integer, a sequence of them or None")
        listed = register_jitable(_lister(kind, rank))

        def shift(x: Any, axes: Any = None) -> Any:
            array, shifts = np.asarray(x), np.zeros(rank, np.int64)
            for axis in listed(axes):
                if not -rank <= axis < rank:
                    raise _AxisError("an axis is out of bounds for the dimensions of the input")
                shifts[np.int64(axis)] += sign * (array.shape[np.int64(axis)] // 2)
            return _rolled(array, shifts)

        return shift

    return overload


def _lister(kind: Any, rank: int) -> _Overload:
    if is_none(kind):
        return lambda axes: range(rank)
    if is_integer(kind):
        return lambda axes: (axes,)
    if isinstance(kind, types.Tuple):  # numba cannot loop over an empty or a mixed one.
        return (lambda axes: np.array(axes)) if len(kind) else (lambda axes: range(0))
    return lambda axes: axes


@register_jitable  # type: ignore[untyped-decorator]
def _rolled(array: Any, shifts: Any) -> Any:
    result = np.empty(array.shape, array.dtype)
    if not result.size:
        return result
    source, target, length = array.ravel(), result.ravel(), array.shape[-1]
    turn = shifts[-1] % length
    for row in range(result.size // length):
        start, stride, rest = 0, length, row
        for axis in range(array.ndim - 2, -1, -1):
            start += (rest - shifts[axis]) % array.shape[axis] * stride
            stride *= array.shape[axis]
            rest //= array.shape[axis]
        for k in range(length):
            target[row * length + k] = source[start + k - turn + (length if k < turn else 0)]
    return result


def _fast_length(is_next: bool) -> _Overload:
    @_checking_arity
    def overload(target: Any, real: Any = False) -> Any:
        require("target", target, is_integer, "an integer")
        require("real", real, is_integer, "a bool")

        def fast_length(target: Any, real: Any = False) -> Any:
            goal = np.int64(target)
            if target < 0:
                raise ValueError("Target length must be positive")
            if not 0 <= goal <= LIMIT:
                raise ValueError("Target length is too large for a transform")
            return _nearest_smooth(goal, 2 if real else 4, is_next) if goal else 0

        return fast_length

    return overload


@register_jitable  # type: ignore[untyped-decorator]
def _nearest_smooth(goal: int, prime_count: int, is_next: bool) -> int:
    """Counts through the products of odd primes like an odometer, and doubles each."""
    primes, bound = (3, 5, 7, 11), 2 * goal if is_next else goal
    odd, best = 1, 2 * goal if is_next else 1
    while True:
        length = odd
        while length < goal if is_next else 2 * length <= goal:
            length *= 2
        best = min(best, length) if is_next else max(best, length)
        place = 0
        while odd > bound // primes[place]:
            while odd % primes[place] == 0:
                odd //= primes[place]
            place += 1
            if place == prime_count:
                return best
        odd *= primes[place]


fftfreq, rfftfreq = _frequencies(is_half=False), _frequencies(is_half=True)
fftshift, ifftshift = _shift(1), _shift(-1)
next_fast_len, prev_fast_len = _fast_length(is_next=True), _fast_length(is_next=False)
