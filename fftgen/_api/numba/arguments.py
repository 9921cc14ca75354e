"""Which of numba's types an argument may have."""

from __future__ import annotations

from collections.abc import Callable
from inspect import signature
from typing import Any

import numba
from numba.core import types
from numba.core.registry import cpu_target

from fftgen._api.faults import FAULTS

_NUMBERS = (types.Boolean, types.Integer, types.Float, types.Complex)
_LISTS = (types.List, types.ListType)


def bound_to(function: Any, name: str, args: Any, kwargs: Any) -> dict[str, Any]:
    """Any other exception than a TypingError would keep numba from trying other extensions."""
    try:
        bound = signature(function).bind(*args, **kwargs)
    except TypeError as error:
        raise numba.TypingError(f"{name}(): {error}") from None
    bound.apply_defaults()
    return bound.arguments


def type_of(argument: Any) -> Any:
    """An overload gets an argument that was left out as its default value, or wrapped."""
    if isinstance(argument, types.Omitted):
        argument = argument.value
    return types.unliteral(argument if isinstance(argument, types.Type) else numba.typeof(argument))


def is_none(kind: Any) -> bool:
    return isinstance(kind, types.NoneType)


def is_integer(kind: Any) -> bool:
    return isinstance(kind, types.Integer | types.Boolean)


def is_real(kind: Any) -> bool:
    return is_integer(kind) or isinstance(kind, types.Float)


def is_text(kind: Any) -> bool:
    return isinstance(kind, types.UnicodeType)


def is_integers(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(is_integer, kind))
    if isinstance(kind, types.Array):
        return kind.ndim == 1 and is_integer(kind.dtype)
    return isinstance(kind, types.RangeType) or (
        isinstance(kind, _LISTS) and is_integer(kind.dtype)
    )


def is_one_or_more_integers(kind: Any) -> bool:
    return is_integer(kind) or is_integers(kind)


def or_none(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda kind: (
        is_none(kind) or test(kind.type if isinstance(kind, types.Optional) else kind)
    )


def require(name: str, argument: Any, test: Callable[[Any], bool], expected: str) -> None:
    if not test(kind := type_of(argument)):
        raise numba.TypingError(f"{name} must be {expected}, not {kind}")


def require_out(out: Any, ndim: int | None, dtype: object, suits: Callable[[Any], bool]) -> None:
    """As much of `check_out` as a type tells. Without `ndim`, any axes will do."""
    require("out", out, lambda out: isinstance(out, types.Array), "an array or None")
    for name, is_right, details in (
        ("OUT_SHAPE", ndim in (None, out.ndim), f"expected {ndim} dimensions, got {out.ndim}"),
        ("OUT_DTYPE", suits(out.dtype), f"expected {dtype}, got {out.dtype}"),
        ("OUT_READ_ONLY", out.mutable, f"got {out}"),
    ):
        if not is_right:
            raise numba.TypingError(f"{FAULTS[name].message}: {details}")


def as_array(name: str, argument: Any) -> Any:
    """The type of `np.asarray(argument)`."""
    kind = type_of(argument)
    if isinstance(kind, types.Tuple) and kind and all(isinstance(k, _NUMBERS) for k in kind):
        kind = types.UniTuple(cpu_target.typing_context.unify_types(*kind), len(kind))
    if isinstance(kind, (*_LISTS, types.UniTuple)) and isinstance(kind.dtype, _NUMBERS):
        return types.Array(kind.dtype, 1, "C")
    require(name, kind, lambda kind: isinstance(kind, types.Array), "an array")
    return kind


def as_numbers(name: str, argument: Any) -> Any:
    array = as_array(name, argument)
    require(name, array, lambda array: isinstance(array.dtype, _NUMBERS), "an array of numbers")
    return array
