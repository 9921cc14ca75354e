"""How NumPy reads the arguments of a transform."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import ArrayLike

from fftgen._api.arguments import default_length, step_along, steps_of, warn
from fftgen._api.arrays import Array, numbers
from fftgen._api.dispatching import GENERAL
from fftgen._api.faults import refuse
from fftgen._api.plain import transform
from fftgen._ir.kind import IRFFT, KINDS, Kind
from fftgen._ir.problem import Step

Integers: TypeAlias = Sequence[int] | None

_DEPRECATES_NO_AXES = np.lib.NumpyVersion(np.__version__) >= "2.6.0"


def compute(a: ArrayLike, out: Any, *arguments: Any) -> Array:
    """Convert `a` as NumPy does, and transform it. The first argument names the function."""
    x = numbers(a, "the input")
    result = transform(x, out, _read_steps, *arguments)
    if x.dtype.char == "e" and out is None and _is_one_step_to_real(x, *arguments[:3]):
        return result.astype(np.float16)
    return result


GENERAL[""] = compute


def _is_one_step_to_real(x: Array, name: str, s: Integers, axes: Integers) -> bool:
    """Only then does NumPy give a result in half precision."""
    if name == "irfftn":
        return len(resolve_axes(x.shape, IRFFT, s, axes)) == 1
    return name in ("irfft", "hfft")


def _read_steps(
    shape: tuple[int, ...], name: str, s: Any, axes: Any, _norm: object
) -> tuple[Step, ...]:
    if not name.endswith("n"):
        return (step_along(shape, KINDS[name], s, axes),)
    deprecated = []
    if s is not None and axes is None:
        deprecated.append("`axes` should not be `None` if `s` is given: name the axes")
    if s is not None and any(length is None for length in s):
        deprecated.append("do not pass an array containing `None` values to `s`: give the lengths")
    for message in deprecated:
        warn(f"{message} (deprecated in NumPy 2.0)", DeprecationWarning)
    kind = KINDS[name.removesuffix("n")]
    if _DEPRECATES_NO_AXES and not len(next(each for each in (axes, s, shape) if each is not None)):
        if kind == IRFFT:
            raise ValueError("a real transform needs at least one axis")
        message = "N-D transforms with no axes to transform are deprecated in NumPy 2.6"
        warn(message, DeprecationWarning)
        kind = kind.along_other_axes
    return resolve_axes(shape, kind, s, axes)


def resolve_axes(
    shape: tuple[int, ...], kind: Kind, s: Integers, axes: Integers
) -> tuple[Step, ...]:
    """The steps of an n-D transform. An axis may be named, and so transformed, more than once."""
    if axes is None:
        axes = range(-len(shape if s is None else s), 0)
    if s is not None and len(s) != len(axes):
        refuse("UNEQUAL_COUNTS", f"{len(s)} and {len(axes)}")
    if len(axes) == 0 and kind != kind.along_other_axes:
        refuse("NO_AXIS", f"got {axes=}")
    steps, current = [], list(shape)
    for step_kind, position in steps_of(kind, axes):
        axis = normalize_axis_index(axes[position], len(shape))
        if s is None:
            length = default_length(step_kind, shape[axis])
        elif s[position] is None:
            length = default_length(step_kind, current[axis])
        else:
            length = shape[axis] if s[position] == -1 else operator.index(s[position])
        steps.append(Step(step_kind, axis, length))
        current[axis] = steps[-1].output_length
    return tuple(steps)
