"""What a plan runs for an effort, and how that choice is kept in records and in pickles."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from fftgen._builtin.host import catalogue_for
from fftgen._generator.arithmetic.machine import machine_of
from fftgen._generator.designs import Choice, design_of, estimated
from fftgen._generator.lowering.index import NotAffine
from fftgen._generator.planner.steps import transform_of
from fftgen._generator.planner.tree import from_lists, is_valid, to_lists
from fftgen._ir import limits
from fftgen._ir.problem import Problem
from fftgen._ir.target import TARGETS, Target
from fftgen._jit import cache, libraries, records
from fftgen.algebra.rules.registry import RULES
from fftgen.errors import CompilerError


def as_data(choice: Choice) -> dict[str, Any]:
    """The value of a tuning record, in the format records-v1."""
    return {"trees": [*map(to_lists, choice.trees)], "vector_bytes": choice.vector_bytes}


def from_data(problem: Problem, data: Any) -> Choice | None:
    """The choice in data that any version may have stored; None unless it fits the problem."""
    match data:
        case {"trees": [*lists], "vector_bytes": int(width)} if len(lists) == len(problem.axes):
            trees = [tree for each in lists if (tree := from_lists(each)) and tree.rule == "tile"]
            if (
                len(trees) == len(lists)
                and width in {target.vector_bytes for target in TARGETS.values()}
                and all(map(is_valid, map(transform_of, problem.axes), trees))
            ):
                return Choice(tuple(trees), width)
    return None


def remembered(problem: Problem, target: Target) -> Choice | None:
    """The winner of an earlier measurement on this processor, if this version can run it."""
    if target.arithmetic:  # The records are about floating point.
        return None
    choice = from_data(problem, records.lookup(problem.record_key(target.name)))
    if choice:
        try:
            design_of(problem, target, choice)
        except NotAffine:  # A true factorization, but its strips have no affine addresses.
            return None
    return choice


def choose(
    problem: Problem,
    target: Target,
    effort: str = "estimate",
    radices: Sequence[int] | None = None,
    time_limit: float = 10.0,
) -> Choice:
    """What is compiled: the forced radices, else a measured winner, else the estimate."""
    if radices is not None:
        return estimated(problem, target, radices)
    if choice := remembered(problem, target):
        return choice
    if effort == "estimate":
        return _cached_estimate(problem, target)
    from fftgen._jit.plans.tuning import is_outrun, measure

    choice = measure(problem, target, time_limit)
    verdict = {"built_in": is_outrun(problem, target, choice, time_limit / 20)}
    records.store(problem.record_key(target.name), as_data(choice) | verdict)
    return choice


def choose_for_plan(
    problem: Problem,
    target: Target,
    effort: str = "estimate",
    radices: Sequence[int] | None = None,
    time_limit: float = 10.0,
) -> Choice | None:
    """What `plan` runs. It is None where that is the kernel of a plain call."""
    if radices is None and prefers_the_passes(problem, target, effort, time_limit):
        return None
    return choose(problem, target, effort, radices, time_limit)


def prefers_the_passes(
    problem: Problem, target: Target, effort: str, time_limit: float = 10.0
) -> bool:
    """Whether the kernel of a plain call is quicker than a compiled one."""
    if catalogue_for(target, problem.precision).target.name != target.name:
        return False
    if effort == "measure":
        choose(problem, target, effort, time_limit=time_limit)
    match records.lookup(problem.record_key(target.name)):
        case {"built_in": bool(is_quicker)}:
            return is_quicker
    return is_bound_by_memory(problem, target) and not remembered(problem, target)


def is_bound_by_memory(problem: Problem, target: Target) -> bool:
    """Constant counts and strides then gain nothing, and the built-in passes move less data.

    A long line of a forward real transform is no reason, as their post-processing is another sweep.
    """
    steps = [step for step in problem.axes if not step.kind.half_output]
    ends = (problem.shape, problem.input_dtype), (problem.output_shape, problem.output_dtype)
    return any(
        math.prod(shape) * dtype.itemsize > limits.CACHED_RESULT.of(target)
        or any(shape[step.axis] * dtype.itemsize > 2 * target.l2 for step in steps)
        for shape, dtype in ends
    )


def _cached_estimate(problem: Problem, target: Target) -> Choice:
    """The estimate's choice. It takes up to a second, so it is cached with the kernels."""
    machine = machine_of(target, problem.precision)
    key = repr(("estimate", problem, target.name, target.core, machine, [*RULES]))
    with suppress(CompilerError):
        content = cache.read(libraries.data_entry(key))
        if choice := content and from_data(problem, json.loads(content)):
            return choice
    choice = estimated(problem, target)
    with suppress(OSError, CompilerError):
        cache.write(libraries.data_entry(key), json.dumps(as_data(choice)).encode())
    return choice
