"""Fetch what the next iteration of a loop needs from far memory while this iteration computes.

A butterfly's legs hide a pass's order from the processor's own prefetcher, and a pass that
waits for memory cannot compute. So all passes of an iteration share the fetching, a few lines each.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from fftgen._generator.arithmetic.machine import Machine
from fftgen._generator.lowering.index import reach
from fftgen._generator.lowering.program import Call, ForLoop, Region, Statement, calls, map_calls
from fftgen._generator.lowering.traffic import Touch, touches_within
from fftgen._ir import limits
from fftgen._ir.sweep import Space
from fftgen._ir.target import CACHE_LINE, PAGE

_MAX_REGIONS = 2
"""The regions of a loop: a source and a target, for which the templates and executor have room."""
_PACE_UNIT = 1024
"""The scalars to which a region's pace refers, here and in prelude.c.j2."""
_MAX_WASTE = 1.6
"""The factor by which a region may be larger than what is used of it."""


def with_prefetching(
    nodes: Sequence[Statement], machine: Machine, work_in_output: bool
) -> tuple[Statement, ...]:
    if not machine.prefetches:
        return tuple(nodes)
    return tuple(_descend(node, (), machine, work_in_output) for node in nodes)


def _descend(
    node: Statement, around: tuple[int, ...], machine: Machine, work_in_output: bool
) -> Statement:
    """Take the outermost loop of which two iterations fit the cache, or else the innermost."""
    if isinstance(node, Call):
        return node
    iterations = (*around, node.iterations)
    regions = list(_regions(touches_within(node.body, len(iterations)), machine, work_in_output))
    size = sum(region.rows * region.run for region in regions) * machine.scalar_bytes
    if size > machine.l2 // 2 and any(isinstance(each, ForLoop) for each in node.body):
        return node._replace(
            body=tuple(_descend(each, iterations, machine, work_in_output) for each in node.body)
        )
    total = size * math.prod(iterations)
    if total < machine.l3 * len(regions):
        # Rows that crowd each other out of L2 would only come as far as where they are already.
        regions = [r for r in regions if not machine.crowds_l2(r.rows, r.stride)]
    (first, _), *others = calls(node.body)
    if not others:
        # The processor follows the long runs of a single pass by itself, and queues its stores.
        short = (region for region in regions if region.run * machine.scalar_bytes < PAGE // 2)
        regions = [region for region in short if region.space == first.source]
    if total <= limits.NEAR.of(machine) or not regions:
        return node
    work = sum(
        repeats * call.butterflies * call.routine.inputs for call, repeats in calls(node.body)
    )
    ahead = (_aimed(region, iterations, work, machine) for region in regions[:_MAX_REGIONS])
    body = map_calls(node.body, lambda call: call._replace(fetches=True))
    return node._replace(body=body, ahead=tuple(ahead))


def _aimed(region: Region, iterations: tuple[int, ...], work: int, machine: Machine) -> Region:
    """The region a page or more ahead, at the pace that finishes it with the iteration's `work`."""
    space, (start, *steps), rows, run, stride, *_ = region
    pair = 2 * CACHE_LINE // machine.scalar_bytes
    rows, stride, gap = (-(-rows // 2), 2 * stride, stride) if run <= pair else (rows, stride, pair)
    lines = 4 * rows * -(-run // (2 * pair))
    lead = -(-PAGE // (lines * CACHE_LINE))
    wrap = steps[-2] - iterations[-1] * steps[-1] if len(iterations) > 1 else 0
    origin, pace = (start + lead * steps[-1], *steps), -(-lines * _PACE_UNIT // work)
    return Region(space, origin, rows, run, stride, gap, lead, wrap, pace)


def _regions(touched: Iterable[Touch], machine: Machine, work_in_output: bool) -> Iterator[Region]:
    """The sources and then the targets that move from iteration to iteration, each once.

    The thread's own scratch is near, and places that are looked up are not known.
    """
    groups: dict[tuple[bool, Space, tuple[int, ...]], list[Touch]] = {}
    for touch in touched:
        if touch.outer[-1] and touch.space != Space.LOCAL and not touch.looked_up:
            groups.setdefault((touch.is_store, touch.space, touch.outer), []).append(touch)
    seen = set()
    for (_, space, outer), members in sorted(groups.items()):
        if shape := _rectangle(members, CACHE_LINE // machine.scalar_bytes):
            start, rows, run, stride = shape
            key = space.aliased(work_in_output), start, outer
            if key not in seen:
                seen.add(key)
                yield Region(space, (start, *outer), rows, run, stride)


def _rectangle(touched: Sequence[Touch], line: int) -> tuple[int, int, int, int] | None:
    """The start, rows, run and stride of what is touched, if that has such a form."""
    start = min(touch.extent[0] for touch in touched)
    span = max(touch.extent[1] for touch in touched) - start
    used = _MAX_WASTE * sum(len(t.offsets) * math.prod(n for _, n in t.motions) for t in touched)
    if span <= used:
        return start, 1, span, 0
    steps = {abs(step) for touch in touched for step, _ in touch.motions}
    gaps = {b - a for touch in touched for a, b in pairwise(touch.offsets[:: _parts(touch)])}
    for stride in sorted(step for step in steps | gaps if step > line):
        if all(step % stride == 0 for step in steps if step >= stride):
            run = 1 + max(
                (offset - start) % stride + reach(m for m in touch.motions if abs(m[0]) < stride)[1]
                for touch in touched
                for offset in touch.offsets
            )
            rows = -(-span // stride)
            if rows * run <= used:
                # A row need not start on a cache line.
                return start, rows, run + (line if stride % line else 0), stride
    return None


def _parts(touch: Touch) -> int:
    """How many neighbouring scalars the offsets start with."""
    return sum(offset == touch.offsets[0] + k for k, offset in enumerate(touch.offsets))
