"""The trees for a whole problem: one for each axis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from fftgen._model.problem import Problem
from fftgen._model.sweep import StridedArray, contiguous
from fftgen.algebra.formulas.transforms import DFT, RealDFT, Transform
from fftgen.algebra.rules import RULES
from fftgen.planner.cost import Model, Site
from fftgen.planner.search import MAX_RADIX, Candidate, Search
from fftgen.planner.steps import shapes, transform_of
from fftgen.planner.sweeps import batch_digits
from fftgen.planner.tree import CODELET, Tree, node, reduction


def candidates(problem: Problem, search: Search) -> list[list[Candidate]]:
    """For each axis, the trees in the order of their estimated time.

    They depend on the shape and not on the strides, so that no layout changes a result's bits.
    """
    return [
        ranked_along(transform_of(step), shape, step.axis, search)
        for step, shape in zip(problem.axes, shapes(problem), strict=False)
    ]


class Lines(NamedTuple):
    """The lines along one axis of a C-ordered array, on each of which a transform runs."""

    transform: Transform
    shape: tuple[int, ...]
    axis: int

    @property
    def points(self) -> int:
        """The complex numbers that a line amounts to."""
        n = self.transform.n
        return n if isinstance(self.transform, DFT) else -(-n // 2)

    def neighbours(self, lanes: int) -> tuple[int, int]:
        """How many lines can be taken together, and the distance between them."""
        array = StridedArray("input", self.shape, contiguous(self.shape, False), False)
        return batch_digits(array, array, self.axis, lanes)[-1][:2]

    def site(self, model: Model, width: int) -> tuple[Site, float, float]:
        """For `width` lines at a time: their site, how often it recurs, and the time to gather."""
        points, total = self.points, math.prod(self.shape) // self.shape[self.axis]
        _, distance = self.neighbours(model.machine.lanes)
        repeats = min(total, model.machine.rows_per_call(2 * points)) if width == 1 else 1
        outside, between = (model.footprint(2 * points * n) for n in (total, width * repeats))
        site, moves = Site(width, repeats, outside, outside, between), 0.0
        if width == 1 and math.prod(self.shape[self.axis + 1 :]) > 1:
            moves = 4 * points * repeats * model.weights.lookup
        elif width > 1 and distance == 1:
            site = site._replace(run=model.footprint(width * points / self.transform.n))
        elif width > 1:
            rows = site._replace(target=between, run=model.footprint(points))
            moves = 2 * model.one_pass(1, points, rows, transposes=True)
            site = site._replace(source=between, target=between)
        return site, total / (width * repeats), moves


def ranked_along(
    transform: Transform, shape: tuple[int, ...], axis: int, search: Search
) -> list[Candidate]:
    machine, lines = search.machine, Lines(transform, shape, axis)
    count, _ = lines.neighbours(machine.lanes)
    widths = [w for w in search.strip_widths(lines.points) if w <= max(count, machine.lanes)]
    found = []
    for width in dict.fromkeys(min(w, count) for w in (1, *widths)):
        site, rounds, moves = lines.site(search.model, width)
        if width == 1 or site.between <= 8 * machine.l2:
            for time, tree in search.ranked(transform, site):
                found.append(Candidate((time + moves) * rounds, node("tile", width, tree)))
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
