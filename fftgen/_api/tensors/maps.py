"""The linear maps that both libraries get as primitives, and the way from a call to one.

Their axes count from the end, so that `vmap` may put a batch in front.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias, get_args

import numpy as np

from fftgen._api.arguments import integers, one_of, resolve_norm, steps_of
from fftgen._api.arrays import Array
from fftgen._api.convolution import read_convolution
from fftgen._api.plain import check_input
from fftgen._api.scipy.arguments import read_steps
from fftgen._builtin.requests import taps_and_first
from fftgen._ir.convolution import Mode
from fftgen._ir.kind import KINDS
from fftgen._ir.numbers import Norm
from fftgen._ir.problem import Problem, Step

Tensor: TypeAlias = Any
Shape: TypeAlias = Sequence[int]


class Transform(NamedTuple):
    """As `fftgen.scipy_fft` computes it along several axes. `name` is that of its kind."""

    name: str
    axes: Shape
    lengths: Shape
    norm: Norm
    orthogonal: bool

    def problem(self, shape: Shape) -> Problem:
        steps = tuple(
            Step(kind, self.axes[k], self.lengths[k], self.orthogonal)
            for kind, k in steps_of(KINDS[self.name], self.axes)
        )
        return Problem(tuple(shape), steps, "double", self.norm)


class Excerpt(NamedTuple):
    """Of a full convolution, `counts` entries from the `firsts` on. The other axes broadcast.

    Every sample of both operands has a share in it, which then holds for its transposes too.
    """

    axes: Shape
    firsts: Shape
    counts: Shape

    def shape(self, x: Tensor, h: Tensor) -> tuple[int, ...]:
        shape = [m if n == 1 else n for n, m in zip(x.shape, h.shape)]
        for axis, count in zip(self.axes, self.counts):
            shape[axis] = count
        return tuple(shape)


class Library(NamedTuple):
    """What the shared code needs of PyTorch or of JAX."""

    xp: Any
    """`torch` or `jax.numpy`."""
    is_complex: Callable[[Tensor], bool]
    constant: Callable[[Array, Tensor], Tensor]
    """Real or complex values, in the precision and on the device of the tensor."""
    pad: Callable[[Tensor, list[tuple[int, int]]], Tensor]
    """With so many zeros at the ends of each axis. A negative number crops."""
    transform: Callable[[Tensor, Transform], Tensor]
    convolve: Callable[[Tensor, Tensor, Excerpt], Tensor]

    def cut(self, x: Tensor, axes: Shape, counts: Shape, firsts: Shape | None = None) -> Tensor:
        """So many entries along the axes, which are zeros beyond the end."""
        widths = [(0, 0)] * x.ndim
        for axis, count, first in zip(axes, counts, firsts or [0] * len(axes)):
            widths[axis] = -first, first + count - x.shape[axis]
        return self.pad(x, widths) if any(map(any, widths)) else x

    def diagonal(self, x: Tensor, axis: int, factors: Array) -> Tensor:
        """The factors, in a form that multiplies `x` along the axis."""
        shape = [1] * x.ndim
        shape[axis] = len(factors)
        return self.constant(factors.reshape(shape), x)


def transform(
    library: Library, x: Tensor, name: str, s: Any, axes: Any, norm: Any, *rest: Any
) -> Tensor:
    """Of floating-point numbers. The arguments are those of a plain call in SciPy's manner."""
    steps, norm = read_steps(tuple(x.shape), name, s, axes, norm, *rest), resolve_norm(norm)
    if not steps:
        return x + (0j if "fft" in name else 0)
    check_input(steps[0].kind, np.dtype(complex if library.is_complex(x) else float))
    Problem((1,) * x.ndim, steps, "double").checked()  # The batch may be symbolic.
    kinds, chosen, lengths, weighted = zip(*(steps if steps[-1].kind.half_input else steps[::-1]))
    axes = tuple(axis - x.ndim for axis in chosen)
    return library.transform(x, Transform(kinds[-1].name, axes, lengths, norm, weighted[0]))


def convolve(library: Library, x: Tensor, h: Tensor, mode: Mode, axis: Any) -> Tensor:
    """Of two tensors of one floating-point dtype."""
    given, any_type = None if axis is None else integers(axis, "axis"), np.dtype(float)
    is_cyclic = one_of(mode, "mode", get_args(Mode)).endswith("cyclic")
    convolution, order, shape = read_convolution(
        tuple(x.shape), any_type, tuple(h.shape), any_type, "full" if is_cyclic else mode, given
    )
    if h.ndim < x.ndim:
        h = library.xp.moveaxis(h, order, tuple(range(h.ndim))).reshape(convolution.taps)
    axes, firsts = tuple(each - x.ndim for each in convolution.axes), []
    for each in convolution.axes:
        taps, first = taps_and_first(convolution, each)
        unused = max(0, first + 1 - x.shape[each])
        h = library.cut(h, [each], [min(taps, first + shape[each]) - unused], [unused])
        firsts.append(first - unused)
    y = library.convolve(x, h, Excerpt(axes, tuple(firsts), tuple(shape[each] for each in axes)))
    for each in axes if is_cyclic else ():
        y = _wrapped(library, y, each, x.shape[each], -1 if mode == "negacyclic" else 1)
    return y


def _wrapped(library: Library, y: Tensor, axis: int, n: int, sign: int) -> Tensor:
    """Modulo s^n - sign."""
    pairs = -(-y.shape[axis] // (2 * n))
    lines = library.xp.moveaxis(library.cut(y, [axis], [2 * n * pairs]), axis, -1)
    sums = lines.reshape(*lines.shape[:-1], pairs, 2 * n).sum(-2)
    return library.xp.moveaxis(sums[..., :n] + sign * sums[..., n:], -1, axis)
