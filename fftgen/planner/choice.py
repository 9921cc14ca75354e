"""The trees for a whole problem: one for each axis."""

from __future__ import annotations

import math
from collections.abc import Sequence

from fftgen._problem import Problem
from fftgen.algebra.rules import RULES
from fftgen.algebra.transforms import DFT, RealDFT, Transform
from fftgen.planner.cost import Site
from fftgen.planner.search import MAX_RADIX, Candidate, Search
from fftgen.planner.sweeps import Array, batch_digits, contiguous, shapes, transform_of
from fftgen.planner.tree import CODELET, Tree, node, reduction


def candidates(problem: Problem, search: Search) -> list[list[Candidate]]:
    """For each axis, the trees in the order of their estimated time.

    They depend on the shape and not on the strides, so that no layout changes a result's bits.
    """
    return [
        ranked_along(transform_of(step), shape, step.axis, search)
        for step, shape in zip(problem.axes, shapes(problem), strict=False)
    ]


def ranked_along(
    transform: Transform, shape: tuple[int, ...], axis: int, search: Search
) -> list[Candidate]:
    machine, model = search.machine, search.model
    array = Array("input", shape, contiguous(shape, False), False)
    lines, stride, _ = batch_digits(array, array, axis, machine.lanes)[-1]
    points = transform.n if isinstance(transform, DFT) else -(-transform.n // 2)
    total = math.prod(shape) // shape[axis]
    size = model.footprint(2 * points * total)
    widths = [w for w in search.strip_widths(points) if w <= max(lines, machine.lanes)]
    found = []
    for width in dict.fromkeys(min(w, lines) for w in (1, *widths)):
        between = model.footprint(2 * points * width)
        if width > 1 and between > 8 * machine.l2:
            continue
        outside = size if total > 1 else between
        site = Site(width, 1, outside, outside, between)
        moves = 0.0
        if width == 1 and array.strides[axis] > 1:
            moves = points * model.weights.far_jump
        elif width > 1 and stride == 1:
            site = site._replace(run=model.footprint(width * points / transform.n))
        elif width > 1:
            rows = site._replace(target=between, run=model.footprint(points))
            moves = 2 * model.one_pass(1, points, rows, transposes=True)
            site = site._replace(source=between, target=between)
        for time, tree in search.ranked(transform, site):
            found.append(Candidate((time + moves) * total / width, node("tile", width, tree)))
    return sorted(found)


def forced(problem: Problem, radices: Sequence[int], search: Search) -> list[Tree]:
    """The trees that use these radices, in the order that the passes run."""
    if len(problem.axes) != 1:
        raise ValueError("radices can only be given for a transform along one axis")
    for radix in radices:
        if not 2 <= radix <= MAX_RADIX:
            raise ValueError(f"a radix must be from 2 to {MAX_RADIX}, not {radix}")
    (step,) = problem.axes
    (best, *_), *_ = candidates(problem, search)
    width = best.tree.parameter
    return [node("tile", width, _with_radices(transform_of(step), tuple(radices), width, search))]


def _with_radices(
    transform: Transform, radices: tuple[int, ...], lines: int, search: Search
) -> Tree:
    n, product = transform.n, math.prod(radices)
    if radices == (n,):
        return CODELET
    if transform == DFT(n) or (isinstance(transform, RealDFT) and (n % 2 or product == n)):
        if product != n or not radices:
            listed = "·".join(map(str, radices))
            raise ValueError(f"the radices multiply to {listed} = {product}, not to the length {n}")
        k, *rest = radices
        if isinstance(transform, DFT):
            return (
                search.chain(radices, lines) if lines > 1 else next(search.after_codelet(k, rest))
            )
        if n % 2:
            return node("real_odd", k, CODELET, search.chain(rest, (k // 2 + 1) * lines))
        # Untangling the half-length transform does the last factor 2.
        last = max(j for j, radix in enumerate(radices) if radix % 2 == 0)
        halved = (*radices[:last], radices[last] // 2, *radices[last + 1 :])
        radices = tuple(radix for radix in halved if radix > 1)
    rule = "real_even" if isinstance(transform, RealDFT) else reduction(transform)
    (child,) = RULES[rule].children(transform, 0)
    return node(rule, 0, _with_radices(child, radices, lines, search))
