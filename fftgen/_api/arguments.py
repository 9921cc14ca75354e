"""The arguments that all calls share, and the way from those of `plan` to a problem."""

from __future__ import annotations

import math
import operator
import os
import sys
import warnings
from collections.abc import Collection, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, SupportsIndex, TypeVar

from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple
from numpy.typing import DTypeLike

from fftgen._api.faults import refuse
from fftgen._ir.kind import Kind, kind_named
from fftgen._ir.numbers import Norm, precision_of
from fftgen._ir.problem import MAX_LENGTH, MAX_POINTS, Problem, Step
from fftgen._jit import quota

Integers = SupportsIndex | Iterable[SupportsIndex]
_Name = TypeVar("_Name")

patched_call = ContextVar("patched_call", default=False)
"""Set while a call stands in for SciPy's or librosa's, whose rules and warnings it then follows."""


def warn(message: str, category: type[Warning]) -> None:
    """Point at the caller of fftgen, or of the function that it stands in for."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("fftgen.", "numpy.fft._", "scipy.signal._", "librosa.core.spectrum")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def integers(value: Any, name: str) -> tuple[int, ...]:
    try:
        return tuple(map(operator.index, value if isinstance(value, Iterable) else (value,)))
    except TypeError:
        raise TypeError(f"{name} must be an integer or a sequence of them, not {value!r}") from None


def one_of(value: _Name, name: str, choices: Collection[str]) -> _Name:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def integer(value: Any, name: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None


def positive(value: Any, name: str) -> int:
    if (number := value if type(value) is int else integer(value, name)) < 1:
        raise ValueError(f"{name} must be a positive integer, not {number}")
    if number > MAX_LENGTH:
        raise ValueError(f"{name}={number} is above the limit of 2**28 = {MAX_LENGTH}")
    return number


def within_limit(length: int) -> int:
    """The length of a transform, which is checked before anything of that size is made."""
    if length > MAX_LENGTH:
        raise ValueError(f"length {length} is above the limit of 2**28 = {MAX_LENGTH}")
    return length


def array_shape(shape: Integers) -> tuple[int, ...]:
    lengths = integers(shape, "shape")
    if not lengths or min(lengths) < 1:
        raise ValueError(f"shape must have one or more lengths, each at least 1, not {shape!r}")
    if math.prod(lengths) > MAX_POINTS and len(lengths) > 1:
        raise ValueError(f"shape {lengths} is above the limit of 2**48 points")
    return lengths


def resolve_workers(workers: SupportsIndex | None) -> int:
    """The number of threads: one for None, and counted back from the usable cores if negative."""
    count = 1 if workers is None else operator.index(workers)
    if count > 0:
        return count
    # The range is SciPy's, so that a program does not fail for being put into a container.
    cores = os.cpu_count() or 1
    if not -cores <= count < 0:
        refuse("BAD_WORKERS", f"workers value out of range, as it is {count} for {cores} cores")
    return max(1, quota.usable_processors() + 1 + count)


def resolve_norm(norm: object) -> Norm:
    names: tuple[Norm, ...] = ("backward", "ortho", "forward")
    for name in names:
        if norm is None or (isinstance(norm, str) and norm == name):
            return name
    refuse("BAD_NORM", f"got {norm!r}")


def resolve_type(type: SupportsIndex) -> int:
    """The type of a cosine, a sine or a generalized Fourier transform."""
    if not 1 <= (number := operator.index(type)) <= 4:
        refuse("BAD_TYPE", f"got {number}")
    return number


def steps_of(kind: Kind, axes: Sequence[int]) -> list[tuple[Kind, int]]:
    """The one-dimensional transforms of an n-D `kind`, in order, as (kind, position in `axes`)."""
    last, other = len(axes) - 1, kind.along_other_axes
    if kind.half_output:
        return [(kind, last), *((other, position) for position in reversed(range(last)))]
    if kind.half_input:
        return [*((other, position) for position in range(last)), (kind, last)]
    return [(kind, position) for position in reversed(range(len(axes)))]


def default_length(kind: Kind, points: int) -> int:
    """The signal length that `points` of input stand for."""
    return 2 * (points - 1) if kind.half_input else points


def step_along(shape: tuple[int, ...], kind: Kind, n: SupportsIndex | None, axis: int) -> Step:
    """Of a call on one axis, which NumPy and SciPy read alike."""
    axis = normalize_axis_index(axis, len(shape))
    return Step(kind, axis, default_length(kind, shape[axis]) if n is None else operator.index(n))


def problem_of(
    shape: Integers,
    dtype: DTypeLike = "complex128",
    kind: str = "fft",
    axes: Integers | None = -1,
    norm: str | None = None,
) -> Problem:
    """`shape` is the signal's. Of several axes, a real transform halves the last."""
    whole = kind_named(kind)
    signal = array_shape(shape)
    chosen = range(len(signal)) if axes is None else integers(axes, "axes")
    chosen = normalize_axis_tuple(tuple(chosen), len(signal), "axes")
    if not chosen:
        raise ValueError("axes must name at least one axis")
    scaling = resolve_norm(norm)
    steps = tuple(
        Step(each, chosen[k], signal[chosen[k]], orthogonalize=scaling == "ortho")
        for each, k in steps_of(whole, chosen)
    )
    taken = list(signal)
    for step in steps:
        taken[step.axis] = step.input_length
    return Problem(tuple(taken), steps, precision_of(dtype), scaling).checked()
