"""A whole problem: where each step puts its result, and the kernel of them all."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from fftgen._chaining.code import ArrayFormat, Code, RuleTree
from fftgen._chaining.kit import Kit
from fftgen._chaining.sweeps import Subarray, sweep
from fftgen._chaining.transport import distance
from fftgen._model.problem import Problem
from fftgen.runtime._native import INPUT, LOCAL, OUTPUT, WORK, Kernel


class Chained(NamedTuple):
    """The code of a problem, the tree of each of its steps, and its two arrays."""

    code: Code
    trees: tuple[RuleTree, ...]
    source: ArrayFormat
    result: ArrayFormat

    def kernel(self, workers: int = 1) -> Kernel:
        return self.code.kernel(self.source, self.result, workers)


def c_strides(shape: Sequence[int], item: int) -> tuple[int, ...]:
    strides = []
    for length in reversed(shape):
        strides.append(item)
        item *= length
    return tuple(strides[::-1])


def chained(problem: Problem, kit: Kit, fresh: bool) -> Chained:
    """If the output is `fresh`, the code may count on its being aligned, and apart from the input.

    Any other output only costs time.
    """
    size, steps, shapes = kit.size, problem.axes, problem.shapes
    formats = []
    for shape, strides, dtype in (
        (problem.shape, problem.input_strides, problem.input_dtype),
        (shapes[-1], problem.output_strides, problem.output_dtype),
    ):
        in_bytes = (
            tuple([size * k for k in strides]) if strides else c_strides(shape, dtype.itemsize)
        )
        formats.append((shape, in_bytes, dtype))
    source, result = formats
    code, divisor = Code(kit), problem.squared_divisor
    far = distance(kit, prod(shapes[-1]) * result[2].itemsize)
    first = Subarray(INPUT, shapes[0], source[1], source[2].itemsize // size, 0, far)
    last = Subarray(OUTPUT, shapes[-1], result[1], result[2].itemsize // size, 0, far)
    if len(steps) == 1:
        trees = [sweep(code, steps[0], first, last, divisor, fresh, (WORK, 0))]
    else:
        trees = _several(code, problem, first, last, fresh)
    return Chained(code, tuple(trees), source, result)


def _several(
    code: Code, problem: Problem, first: Subarray, last: Subarray, fresh: bool
) -> list[RuleTree]:
    regions, top = _regions(code, problem, first, last)
    steps, trees = problem.axes, []
    # The pass that scales for nothing is the first of a backward transform, or one into a tile.
    divisors = [1] * len(steps)
    divisors[-1 if steps[-1].kind.complex_input and steps[-1].kind.complex_output else 0] = (
        problem.squared_divisor
    )
    axis, slabs, inside = _slabs(code, problem, regions)
    if inside:
        cut = [
            each._replace(shape=_with(each.shape, axis, slabs)) for each in regions[: inside + 1]
        ]
        bindings = [
            (k, k, 0, slabs * each.strides[axis]) for k, each in ((INPUT, first), (OUTPUT, last))
        ]
        start = code.loop(first.shape[axis] // slabs, *bindings)
        for k in range(inside):
            trees.append(sweep(code, steps[k], cut[k], cut[k + 1], divisors[k], fresh, (LOCAL, 0)))
        code.end(start)
    for k in range(inside, len(steps)):
        trees.append(
            sweep(code, steps[k], regions[k], regions[k + 1], divisors[k], fresh, (WORK, top))
        )
    return trees


def _with(shape: Sequence[int], axis: int, length: int) -> tuple[int, ...]:
    return (*shape[:axis], length, *shape[axis + 1 :])


def _regions(
    code: Code, problem: Problem, first: Subarray, last: Subarray
) -> tuple[list[Subarray], int]:
    """The array before and after each step, and the bytes of WORK that they take.

    A step may work in place, as it is done with each line before it writes there.
    """
    between = [
        (shape, 1 + step.kind.complex_output)
        for shape, step in zip(problem.shapes[1:-1], problem.axes)
    ]
    apart = [
        (shape, parts)
        for shape, parts in between
        if parts != last.parts or any(a > b for a, b in zip(shape, last.shape))
    ]
    strides: Sequence[int] = ()
    if apart:
        whole = [max(lengths) for lengths in zip(*(shape for shape, _ in apart))]
        item = max(parts for _, parts in apart) * code.kit.size
        strides = c_strides(whole, item)
        code.scratch[WORK] = -(-prod(whole) * item // 64) * 64
    regions = [
        Subarray(WORK, shape, strides, parts, 0, last.far)
        if (shape, parts) in apart
        else last._replace(shape=shape)
        for shape, parts in between
    ]
    return [first, *regions, last], code.scratch[WORK]


def _slabs(code: Code, problem: Problem, regions: list[Subarray]) -> tuple[int, int, int]:
    """An axis, a number of slabs along it, and how many steps run on them in the cache."""
    last, l2 = regions[-1], code.kit.machine.l2
    axis = max(range(len(last.shape)), key=lambda k: abs(last.strides[k]) * (last.shape[k] > 1))
    inside = 0
    for step, after in zip(problem.axes, regions[1:]):
        if step.axis == axis or after.register != OUTPUT:
            break
        inside += 1
    count, nbytes = regions[0].shape[axis], prod(last.shape) * last.parts * code.kit.size
    if inside < 2 or nbytes <= l2 // 2:
        return axis, count, 0
    most = max(1, code.kit.machine.l1 // 2 * last.shape[axis] // nbytes)
    return axis, max(k for k in range(1, min(most, count) + 1) if count % k == 0), inside
