"""From the arguments of `plan`, or the options of the command line, to a problem."""

from __future__ import annotations

import operator
from collections.abc import Iterable
from typing import Any, SupportsIndex

from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import DTypeLike

from fftgen._engine import resolve_norm, steps_of
from fftgen._problem import KINDS, Axis, Problem, precision_of

Integers = SupportsIndex | Iterable[SupportsIndex]
_MAX_POINTS = 2**48


def integers(value: Any, name: str) -> tuple[int, ...]:
    try:
        return tuple(map(operator.index, value if isinstance(value, Iterable) else (value,)))
    except TypeError:
        raise TypeError(f"{name} must be an integer or a sequence of them, not {value!r}") from None


def array_shape(shape: Integers) -> tuple[int, ...]:
    lengths = integers(shape, "shape")
    if not lengths or min(lengths) < 1:
        raise ValueError(f"shape must have one or more lengths, each at least 1, not {shape!r}")
    points = 1
    for length in lengths:
        points *= length
    if points > _MAX_POINTS and len(lengths) > 1:
        raise ValueError(f"shape {lengths} is above the limit of 2**48 points")
    return lengths


def problem_of(
    shape: Integers,
    dtype: DTypeLike = "complex128",
    kind: str = "fft",
    axes: Integers | None = -1,
    norm: str | None = None,
) -> Problem:
    """`shape` is the signal's. Of several axes, a real transform halves the last."""
    if kind not in KINDS:
        raise ValueError(f"unknown kind {kind!r}; choose from {', '.join(KINDS)}")
    signal = array_shape(shape)
    chosen = range(len(signal)) if axes is None else integers(axes, "axes")
    chosen = normalize_axis_tuple(tuple(chosen), len(signal), "axes")
    if not chosen:
        raise ValueError("axes must name at least one axis")
    scaling = resolve_norm(norm)
    steps = tuple(
        Axis(name, chosen[k], signal[chosen[k]], orthogonalize=scaling == "ortho")
        for name, k in steps_of(kind, chosen)
    )
    taken = list(signal)
    for step in steps:
        taken[step.axis] = step.input_length
    return Problem(tuple(taken), steps, precision_of(dtype), scaling)
