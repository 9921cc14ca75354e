"""A plain call that has to be converted, refused or warned of. dispatch.c serves the rest."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from fftgen import _native
from fftgen._api.arguments import resolve_norm, resolve_workers
from fftgen._api.arrays import Array, as_floating, check_out, floating_type
from fftgen._builtin.work import transform_work
from fftgen._ir.kind import Kind
from fftgen._ir.numbers import precision_of
from fftgen._ir.problem import Problem, Step

_FEW_POINTS = 1 << 16
"""A larger input is checked before it is converted, which may also crop it."""


def transform(
    given: Array, out: Any, read_steps: Callable[..., tuple[Step, ...]], *arguments: Any
) -> Array:
    """The arguments are those of `dispatch`. `read_steps` has the rules of NumPy or of SciPy."""
    x = as_floating(given) if given.size <= _FEW_POINTS else given
    result = _native.attempt(x, out, *arguments)
    if result is not None:
        return result
    name, s, axes, norm, workers, *rest = arguments
    steps = read_steps(x.shape, name, s, axes, norm, *rest)
    norm, workers = resolve_norm(norm), resolve_workers(workers)
    if not steps:
        return given
    first, is_complex, dtype = steps[0].kind, x.dtype.kind == "c", floating_type(x.dtype)
    check_input(first, x.dtype)
    problem = Problem(x.shape, steps, precision_of(dtype), norm).checked()
    if out is not None:
        own = problem.output_dtype
        check_out(
            out, _shape_to_fill(out, problem), own, lambda to: np.can_cast(own, to, "same_kind")
        )
    if not x.size:  # an empty batch, or nothing but padding
        by_parts = is_complex and not first.complex_input
        zeros = np.zeros(problem.output_shape, dtype if by_parts else problem.output_dtype)
        if out is None:
            return zeros
        np.copyto(out, zeros)
        return out  # type: ignore[no-any-return]
    if x.dtype != dtype or not x.flags.aligned:
        x = x[tuple(map(slice, problem.shapes[0]))].astype(dtype)
        # To a cropped array, a length of -1 in the arguments would mean another.
        if x.shape == given.shape and (result := _native.attempt(x, out, *arguments)) is not None:
            return result
    keep_order = not name.startswith("scipy.")  # the input's memory order, rather than C order
    # An axis may be named any number of times.
    for start in range(0, len(steps), _native.MAX_STEPS):
        work = transform_work(steps[start : start + _native.MAX_STEPS], norm)
        is_last = start + _native.MAX_STEPS >= len(steps)
        x = _native.run(work, x, out if is_last else None, workers, keep_order)
    return x


def check_input(kind: Kind, dtype: np.dtype[Any]) -> None:
    if dtype.kind == "c" and kind.complex_output and not kind.complex_input:
        raise TypeError(f"{kind} needs a real sequence, not one of {dtype}")


def _shape_to_fill(out: object, problem: Problem) -> tuple[int, ...]:
    """As in NumPy, a batch of one is repeated to fill a larger batch."""
    shape, transformed = problem.output_shape, {step.axis for step in problem.axes}
    if not isinstance(out, np.ndarray) or out.ndim != len(shape):
        return shape
    return tuple(
        out.shape[k] if n == 1 and k not in transformed else n for k, n in enumerate(shape)
    )
