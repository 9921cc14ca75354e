"""How SciPy reads the arguments of a transform, and its default number of workers."""

from __future__ import annotations

import operator
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Number
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from fftgen._api.arguments import (
    default_length,
    resolve_norm,
    resolve_type,
    resolve_workers,
    step_along,
    steps_of,
)
from fftgen._api.arrays import Array, as_array
from fftgen._api.dispatching import GENERAL
from fftgen._api.faults import refuse
from fftgen._api.plain import transform
from fftgen._ir.kind import KINDS, Kind
from fftgen._ir.problem import Step

Integers: TypeAlias = int | Sequence[int] | None

UNEQUAL_COUNTS = "when given, axes and shape arguments have to be of the same length"
"""SciPy's words for that fault."""


class _Defaults(threading.local):
    workers = 1


defaults = _Defaults()


def get_workers() -> int:
    """The number of threads that this thread's calls use when they are given `workers=None`."""
    return defaults.workers


@contextmanager
def set_workers(workers: int) -> Iterator[None]:
    """Within the block, and in this thread only, make `workers` the default."""
    previous, defaults.workers = defaults.workers, resolve_workers(operator.index(workers))
    try:
        yield
    finally:
        defaults.workers = previous


def scipy_workers() -> int:
    """What `scipy.fft.set_workers` has set for this thread."""
    theirs = getattr(sys.modules.get("scipy.fft"), "get_workers", None)
    return theirs() if theirs else 1


def default_workers() -> int:
    """For a function that has no `workers`: the setting of either of the two `set_workers`."""
    return max(scipy_workers(), get_workers())


def compute(x: ArrayLike, _overwrite_x: object, name: str, *arguments: object) -> Array:
    """Convert `x` as SciPy does, and transform it. The input is left as it is."""
    return transform(as_array(x), None, read_steps, name, *arguments)


GENERAL["scipy"] = compute


def read_steps(
    shape: tuple[int, ...], name: str, s: Any, axes: Any, norm: object, *rest: Any
) -> tuple[Step, ...]:
    """`name` is such as "scipy.dctn". The `rest` is `plan`, or else `type` and `orthogonalize`."""
    stem = name.removeprefix("scipy.").removesuffix("n")
    read = _several_axes if name.endswith("n") else _one_axis
    if "fft" not in stem:
        type, orthogonalize = rest
        steps = read(shape, KINDS[f"{stem}{resolve_type(type)}"], s, axes)
        weighted = resolve_norm(norm) == "ortho" if orthogonalize is None else bool(orthogonalize)
        return tuple(step._replace(orthogonalize=weighted) for step in steps)
    if rest[0] is not None:
        raise NotImplementedError("plan= is not supported; call the result of fftgen.plan instead")
    return read(shape, KINDS[stem], s, axes)


def _integers(value: Any, name: str) -> list[int]:
    items: Any = [value] if isinstance(value, Number) else value
    try:
        return [operator.index(item) for item in items]
    except TypeError:
        raise ValueError(f"{name} must be a scalar or iterable of integers") from None


def _one_axis(shape: tuple[int, ...], kind: Kind, n: Any, axis: Any) -> tuple[Step, ...]:
    step = step_along(shape, kind, n, axis)
    if step.length < 1:
        raise ValueError(f"invalid number of data points ({step.length}) specified")
    return (step,)


def unique_axes(given: Any, ndim: int) -> list[int]:
    axes = _integers(given, "axes")
    if not all(-ndim <= axis < ndim for axis in axes):
        raise ValueError(f"axes exceeds dimensionality of input: {axes} for {ndim} dimensions")
    axes = [axis % ndim for axis in axes]
    if len(set(axes)) < len(axes):
        refuse("REPEATED_AXIS", f"got {axes}")
    return axes


def _several_axes(shape: tuple[int, ...], kind: Kind, s: Any, axes: Any) -> tuple[Step, ...]:
    ndim = len(shape)
    lengths = None if s is None else _integers(s, "shape")
    if axes is None:
        if lengths is not None and len(lengths) > ndim:
            raise ValueError(f"shape requires more axes than are present: the input has {ndim}")
        axes = range(0 if lengths is None else ndim - len(lengths), ndim)
    axes = unique_axes(axes, ndim)
    if not axes:
        if kind != kind.along_other_axes:
            refuse("NO_AXIS", "at least 1 axis must be transformed")
        return ()
    if lengths is not None and len(lengths) != len(axes):
        refuse("UNEQUAL_COUNTS", UNEQUAL_COUNTS)
    given = zip(axes, lengths or [-1] * len(axes))
    lengths = [shape[axis] if length == -1 else length for axis, length in given]
    if min(lengths) < 1:
        raise ValueError(f"invalid number of data points ({lengths}) specified")
    if s is None:
        # Here, unlike in one dimension, SciPy takes a spectrum of one bin for a signal of one.
        lengths[-1] = default_length(kind, lengths[-1]) or 1
    return tuple(Step(step, axes[at], lengths[at]) for step, at in steps_of(kind, axes))
