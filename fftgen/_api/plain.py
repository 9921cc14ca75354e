"""A plain call, such as `fftgen.fft(x)`: from its arguments to a cached kernel, and its run.

Each function first offers its call to `dispatch(ROUTES, x, out, *arguments)`, which answers
in C if an equal call was made before. Otherwise it calls `transform` with the same arguments.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fftgen._api.arrays import (
    Array,
    as_floating,
    can_write,
    check_out,
    empty,
    floating_type,
    is_sparse,
    scalar_strides,
    strides_like,
)
from fftgen._builtin.host import quick
from fftgen._compiled.kernel_cache import ROUTES, find, keep
from fftgen._model.problem import COMPLEX_DTYPES, Norm, Problem, Step, precision_of
from fftgen.runtime import _native

_FEW_POINTS = 1 << 16
_MOST_AXES = 64


class Meaning(NamedTuple):
    """What the arguments of a call mean."""

    axes: tuple[Step, ...]
    norm: Norm
    workers: int
    keep_order: bool = False  # the result has the input's memory order rather than C order
    repeatable: bool = True  # an equal call may skip the checks, as there is nothing to warn of


def transform(
    given: Array, out: Any, interpret: Callable[..., Meaning], *arguments: object
) -> Array:
    """Do what `interpret(shape, *arguments)` asks for. The first argument names the function."""
    # Input that has to be converted still finds its kernel quickly. A large one is checked first.
    x = as_floating(given) if given.size <= _FEW_POINTS else given
    result = _native.dispatch(ROUTES, x, out, *arguments)
    if result is not None:
        return result
    meaning = interpret(x.shape, *arguments)
    if not meaning.axes:
        return given
    first, is_complex, dtype = meaning.axes[0], x.dtype.kind == "c", floating_type(x.dtype)
    if is_complex and first.kind.complex_output and not first.kind.complex_input:
        raise TypeError(f"{first.kind} needs a real sequence, not one of {x.dtype}")
    real_input = first.kind.complex_input and not is_complex
    problem = Problem(x.shape, meaning.axes, precision_of(dtype), meaning.norm, real_input)
    problem.checked()
    if out is not None:
        check_out(out, problem)
    if x.dtype != dtype or not x.flags.aligned:
        x = x[tuple(map(slice, problem.shapes[0]))].astype(dtype)  # only what is not cropped
    elif out is not None and np.may_share_memory(x, out) and is_sparse(x):
        x = x.copy()  # The executor would copy all the memory between its ends.
    if x.shape != problem.shape:
        problem, meaning = problem._replace(shape=x.shape), meaning._replace(repeatable=False)
    if is_complex and not first.kind.complex_input:
        return _transform_parts(x, problem, meaning)

    route = _native.call_key(x, out, *arguments) if meaning.repeatable else None
    if out is not None and x.size and can_write(out, problem):
        target = np.asarray(out)
        _run(x, target, problem, scalar_strides(target), meaning.workers, route)
    else:
        result = _run_into_new(x, problem, meaning, route if out is None else None)
        if out is None:
            return result
        np.copyto(out, result, casting="same_kind")
    return out  # type: ignore[no-any-return]


def _run(
    x: Array,
    out: Array | None,
    problem: Problem,
    output_strides: tuple[int, ...] | None,
    workers: int,
    route: bytes | None,
) -> Array:
    input_strides = scalar_strides(x)
    if input_strides or output_strides:
        problem = problem._replace(input_strides=input_strides, output_strides=output_strides)
    key = problem, workers, out is None
    kernel = find(key, route)
    if kernel is None:
        if out is None and problem.axes[-1].length > _FEW_POINTS:
            empty(problem.output_shape, problem.output_dtype)  # fails before the tables are made
        chain = quick(problem, fresh=out is None)
        kernel = keep(key, chain.kernel(workers), chain.code.parts, route)
    return kernel(x, out)


def _run_into_new(x: Array, problem: Problem, meaning: Meaning, route: bytes | None) -> Array:
    if x.size == 0:  # an empty batch, or nothing but padding
        return np.zeros(problem.output_shape, problem.output_dtype)
    strides = strides_like(x, problem) if meaning.keep_order else None
    return _run(x, None, problem, strides, meaning.workers, route)


def _transform_parts(x: Array, problem: Problem, meaning: Meaning) -> Array:
    """A real-to-real transform of complex data: the two parts are a batch on an added axis."""
    result = empty(problem.output_shape, COMPLEX_DTYPES[problem.precision])
    if x.size == 0:
        result.fill(0)
    elif x.ndim == _MOST_AXES:
        for part, target in ((x.real, result.real), (x.imag, result.imag)):
            _run(part, target, problem, scalar_strides(target), meaning.workers, None)
    else:
        parts = x[..., np.newaxis].view(problem.input_dtype)
        target = result[..., np.newaxis].view(problem.output_dtype)
        _run(parts, target, problem._replace(shape=parts.shape), None, meaning.workers, None)
    return result
