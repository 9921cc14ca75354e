"""A problem as sweeps over its arrays: one formula for each axis, with the layouts at its ends."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import takewhile
from typing import Literal, NamedTuple

from fftgen._problem import Axis, Problem
from fftgen.algebra.diagonals import Scale, Weights
from fftgen.algebra.exact import ONE, exact, sqrt
from fftgen.algebra.formula import Formula, I, Realified, kron
from fftgen.algebra.indexing import window
from fftgen.algebra.integers import proper_divisors
from fftgen.algebra.tags import Codelet, Copy, Tile
from fftgen.algebra.transforms import DCT, DFT, DHT, DST, INVERSE_TYPE, RealDFT, Transform
from fftgen.planner.machine import Machine
from fftgen.planner.tree import Tree, formula_of


class Array(NamedTuple):
    """An array in one of the memories of a call. Strides and `start` count real scalars."""

    memory: Literal["input", "output", "work"]
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    complex: bool
    start: int = 0


class View(NamedTuple):
    """Where a formula's vector lies: the extent and the stride of each digit of its index.

    `slabs` is the count and the stride of the pieces of the array that each hold such a vector.
    """

    memory: Literal["input", "output", "work"]
    layout: tuple[tuple[int, int], ...]
    start: int = 0
    slabs: tuple[int, int] = (1, 0)


class Sweep(NamedTuple):
    """A real formula from one view to another."""

    formula: Formula
    source: View
    target: View


class Line(NamedTuple):
    """What is done to each line along `axis`, `width` lines at a time.

    If `complex`, the formula acts on complex vectors. If not, a complex vector at either of its
    ends is the real parts and then the imaginary parts.
    """

    formula: Formula
    complex: bool
    axis: int
    width: int


def contiguous(shape: Sequence[int], is_complex: bool) -> tuple[int, ...]:
    return tuple((1 + is_complex) * math.prod(shape[k + 1 :]) for k in range(len(shape)))


def transform_of(step: Axis) -> Transform:
    """The transform to plan. The inverse real DFT is made of the forward one's transpose."""
    name, n = step.kind.removeprefix("i"), step.length
    if name in ("rfft", "hfft"):
        return RealDFT(n)
    if name == "dht":
        return DHT(n)
    type = 1 if name == "fft" else int(name[-1])
    type = INVERSE_TYPE[type] if step.inverse else type
    if name[:3] in ("dct", "dst"):
        return (DCT if name[:3] == "dct" else DST)(n, type)
    return DFT(n, type, 1 if step.inverse else -1)


def shapes(problem: Problem) -> list[tuple[int, ...]]:
    """The shape before each sweep, and after the last. What will be cropped is never touched."""
    shape = list(problem.shape)
    for step in {step.axis: step for step in reversed(problem.axes)}.values():
        shape[step.axis] = min(shape[step.axis], step.input_length)
    result = [tuple(shape)]
    for step in problem.axes:
        shape[step.axis] = step.output_length
        result.append(tuple(shape))
    return result


def lines_of(problem: Problem, trees: Sequence[Tree]) -> list[Line]:
    """Each tree is a "tile" around the tree of the transform."""
    lines: list[Line] = []
    for step, (_, width, (tree,)), shape in zip(problem.axes, trees, shapes(problem), strict=False):
        transform = transform_of(step)
        formula = _unnormalized(step, transform, formula_of(transform, tree))
        fitted = window(step.input_length, shape[step.axis])
        formula = formula @ kron(I(formula.cols // fitted.rows), fitted)
        if len(lines) == len(problem.axes) - 1 and problem.squared_scale != 1:
            formula = kron(Scale((sqrt(problem.squared_scale),)), I(formula.rows)) @ formula
        lines.append(Line(formula, isinstance(transform, DFT), step.axis, width))
    return lines


def _unnormalized(step: Axis, transform: Transform, formula: Formula) -> Formula:
    n = transform.n
    if isinstance(transform, RealDFT):
        h, two = n // 2 + 1, exact(2)
        if step.kind.endswith("hfft"):
            formula = kron(Weights(2, last=exact(-1)), I(h)) @ formula
        if step.complex_input:
            # Each entry of the half spectrum stands for its conjugate too, unless it is that.
            return formula.T @ kron(I(2), Weights(h, ONE, two, two if n % 2 else ONE).deferred())
    elif step.orthogonalize and isinstance(transform, DCT | DST):
        # The samples on an axis of symmetry weigh half as much as the others.
        sine, type = transform.sine, transform.type

        def ends(factor_squared: float) -> Weights:
            factor = sqrt(exact(factor_squared).operands[0])
            first, last = not sine or n == 1, sine or type == 1
            return Weights(n, factor if first else ONE, ONE, factor if last else ONE)

        if type == 3 or (type == 1 and not sine):
            formula = formula @ ends(2).deferred()
        if type == 2 or (type == 1 and not sine):
            formula = ends(0.5) @ formula
    return formula


def _slabs(problem: Problem, machine: Machine) -> tuple[int, int]:
    """How many of the first sweeps finish one slab of axis 0 before the next, and the slabs.

    Each sweep after the first then finds its data in the cache.
    """
    steps = len(list(takewhile(lambda step: step.axis, problem.axes)))
    shape = shapes(problem)[steps]
    size = math.prod(shape) * problem.output_dtype.itemsize
    if steps < 2 or size <= machine.l2 // 4 or problem.input_strides or problem.output_strides:
        return 0, 1
    counts = [count for count in (*proper_divisors(shape[0]), shape[0]) if count > 1]
    fitting = (count for count in counts if size // count <= machine.l1 // 2)
    return steps, min(fitting, default=shape[0])


def sweeps_of(problem: Problem, lines: Sequence[Line], machine: Machine) -> list[Sweep]:
    """Between sweeps, data stays in the output array wherever it fits there."""
    first, *later = shapes(problem)
    is_complex = problem.input_dtype.kind == "c"
    source = Array(
        "input", first, problem.input_strides or contiguous(problem.shape, is_complex), is_complex
    )
    output_strides = problem.output_strides or contiguous(
        later[-1], problem.axes[-1].complex_output
    )
    sweeps, used = [], 0
    together, slabs = _slabs(problem, machine)
    for number, (step, line, shape) in enumerate(zip(problem.axes, lines, later, strict=True)):
        if all(
            other.complex_output == problem.axes[-1].complex_output
            and all(map(int.__le__, size, later[-1]))
            for other, size in zip(problem.axes[number:], later[number:], strict=True)
        ):
            target = Array("output", shape, output_strides, step.complex_output)
        elif (source.memory, source.shape, source.complex) == ("work", shape, step.complex_output):
            target = source
        else:
            target = Array(
                "work", shape, contiguous(shape, step.complex_output), step.complex_output, used
            )
            used += math.prod(shape) * (1 + step.complex_output)
        if step.complex_input and not (line.complex or source.complex):
            # A half spectrum that is given as a real array has no imaginary parts to read.
            columns = line.formula.cols
            line = line._replace(formula=line.formula @ window(columns, columns // 2))
        sweeps.append(sweep(line, source, target, machine, slabs if number < together else 1))
        source = target
    return sweeps


def batch_digits(source: Array, target: Array, axis: int, lanes: int) -> list[tuple[int, int, int]]:
    """The extent and both strides of the other axes. The last is the one to take lines from."""
    digits: list[tuple[int, int, int]] = []
    others = (
        d for k, d in enumerate(zip(source.shape, source.strides, target.strides)) if k != axis
    )
    for extent, read, write in sorted(others, key=lambda digit: -abs(digit[1])):
        if digits and digits[-1][1:] == (extent * read, extent * write):
            digits[-1] = (digits[-1][0] * extent, read, write)
        elif extent > 1:
            digits.append((extent, read, write))
    if digits and 2 * digits[-1][0] < lanes:
        digits.append(digits.pop(digits.index(max(digits))))
    return digits or [(1, 0, 0)]


def sweep(line: Line, source: Array, target: Array, machine: Machine, slabs: int = 1) -> Sweep:
    source, target = (
        array._replace(shape=(array.shape[0] // slabs, *array.shape[1:]))
        for array in (source, target)
    )
    *outer, (count, read, write) = digits = batch_digits(source, target, line.axis, machine.lanes)
    formula, width = line.formula, line.width
    if line.complex:
        formula = Realified(formula)
        if not source.complex:
            formula = formula @ window(formula.cols, formula.cols // 2)
    adjacent = read == 1 + source.complex, write == 1 + target.complex
    strip = formula.rows * machine.lanes * machine.scalar_bytes
    if width == 1 and all(adjacent) and count >= machine.lanes and strip <= machine.l2:
        width = machine.lanes  # The arrays are not in the order that the plan assumed.
    if width > 1 and not _is_one_codelet(line.formula):
        if not adjacent[0]:
            formula = formula @ _copy(formula.cols, source.complex)
        if not adjacent[1]:
            formula = _copy(formula.rows, target.complex) @ formula

    def view(array: Array, size: int, side: int) -> View:
        parts = 1 + array.complex
        *around, lines = ((digit[0], digit[side]) for digit in digits)
        layout = (*around, (parts, 1), (size // parts, array.strides[line.axis]), lines)
        step = array.shape[0] * array.strides[0] if slabs > 1 else 0
        return View(array.memory, layout, array.start, (slabs, step))

    tile = Tile(formula, width)
    if width == 1 and count > 1:
        together = machine.rows_per_call(max(formula.shape))
        tile = Tile(formula, together, apart=True) if together > 1 else tile
    whole = kron(I(math.prod(extent for extent, _, _ in outer)), tile, I(count))
    return Sweep(whole, view(source, formula.cols, 1), view(target, formula.rows, 2))


def _copy(size: int, is_complex: bool) -> Formula:
    return Realified(Copy(size // 2)) if is_complex else Copy(size)


def _is_one_codelet(formula: Formula) -> bool:
    return any(
        isinstance(factor, Codelet) and factor.rows >= formula.rows - 2
        for factor in getattr(formula, "factors", (formula,))
    )
