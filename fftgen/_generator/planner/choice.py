"""The trees for the lines along one axis of an array."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from fftgen._generator.planner.radices import MAX_RADIX, with_few_legs
from fftgen._generator.planner.rough import Surroundings
from fftgen._generator.planner.search import Candidate, Search
from fftgen._generator.planner.sweeps import batch_digits
from fftgen._generator.planner.tree import CODELET, Tree, node, planned
from fftgen._ir.problem import Layout
from fftgen.algebra.formulas.transforms import DFT, Transform
from fftgen.algebra.rules.registry import RULES

_VARIANTS = 3
"""The forms of given radices: decimation in time and in frequency, and the four-step form. A real
transform has each with its post-processing in the last pass, and in one of its own."""
_MAX_STRIP_IN_L2S = 4
"""The size of the largest strip. Where even the narrowest is larger, a line at a time is better."""


def ranked_along(
    transform: Transform,
    shape: tuple[int, ...],
    axis: int,
    search: Search,
    radices: Sequence[int] | None = None,
) -> list[Candidate]:
    """The trees for an axis, each a "tile" of so many lines, with rough costs for the whole array.

    They depend on the shape and not on the strides, so that no layout changes a result's bits.
    """
    for radix in radices or ():
        if not 2 <= radix <= MAX_RADIX:
            raise ValueError(f"a radix must be from 2 to {MAX_RADIX}, not {radix}")
    machine, rough = search.machine, search.rough
    array = Layout.of(shape, machine.arithmetic.scalar.dtype)
    count, distance, _ = batch_digits(array, array, axis, machine.lanes)[-1]
    total, found = math.prod(shape) // shape[axis], []
    widths = [w for w in search.strip_widths(transform) if w <= max(count, machine.lanes)]
    for width in dict.fromkeys(min(w, count) for w in (1, *widths)):
        if width > 1 and rough.footprint(transform, width) > _MAX_STRIP_IN_L2S * machine.l2:
            continue
        rows = machine.rows_per_call(max(transform.shape)) if width == 1 else 1
        around = Surroundings(width, repeats=min(total, rows))
        for cost, tree in search.ranked(transform, around, radices):
            if width == 1 and math.prod(shape[axis + 1 :]) > 1:
                cost += rough.scattered(transform)
            elif width > 1 and distance == 1:
                cost += rough.strips(transform, width, count) * (tree != CODELET)
            elif width > 1:
                cost += 2 * rough.copy(transform, width, is_pass=tree != CODELET)
            if tree != CODELET or width <= min(widths, default=1):
                found.append(Candidate(cost * total, node("tile", width, tree)))
    if radices is not None and not found:
        # A cosine or sine transform of type 1 takes a DFT of one point less or more.
        plain = getattr(transform, "plain", transform)
        listed, length = "·".join(map(str, radices)), getattr(plain, "half_period", plain.n)
        raise ValueError(
            f"the radices multiply to {listed} = {math.prod(radices)}, not to the length {length}"
            + " of the DFT that computes this transform" * (length != transform.n)
        )
    return sorted(found)


def variants(transform: Transform, tile: Tree) -> Iterator[Tree]:
    """The tree with each form of its first rule, whose shuffles the rough count cannot see."""
    (tree,), rule = tile.children, RULES.get(tile.children[0].rule)
    if rule and not rule.divides and not rule.padding:
        for parameter in rule.parameters(planned(transform)):
            yield tile._replace(children=(tree._replace(parameter=parameter),))


def with_few_legs_along(
    transform: Transform, shape: tuple[int, ...], axis: int, search: Search
) -> Iterator[Candidate]:
    """Further trees for a long line, which the rough count drops as it knows no cache sets."""
    halves = not isinstance(transform, DFT)
    is_long = search.rough.footprint(transform, 1) > search.machine.l1
    if is_long and not search.machine.low_memory and transform.n % (1 + halves) == 0:
        for *radices, last in with_few_legs(transform.n >> halves):
            with suppress(ValueError):
                found = ranked_along(transform, shape, axis, search, (*radices, last << halves))
                yield from found[: _VARIANTS << halves]
