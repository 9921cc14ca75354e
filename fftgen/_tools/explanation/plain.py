"""All that is told about what a plain call runs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from fftgen._builtin.chains import PassCall, PassLoop, draft_of, tally
from fftgen._builtin.host import Catalogue
from fftgen._builtin.requests import transform_request
from fftgen._compiled.framing import Framing
from fftgen._model.problem import Problem
from fftgen._tools.explanation.account import AxisPlan, Explanation, PassSummary, step_of
from fftgen._tools.verification.frames import frames_request
from fftgen.algebra.formulas.operators import I, kron
from fftgen.codegen.routines import summary
from fftgen.lowering.codelets.flops import routine_flops
from fftgen.planner.steps import axis_formulas, framed, transform_of, whole_formula
from fftgen.runtime._native import INPUT, LOCAL, OUTPUT, WORK

_SPACES = {INPUT: "input", OUTPUT: "output", WORK: "work", LOCAL: "local"}


def explain_plain(
    title: str, problem: Problem, catalogue: Catalogue, framing: Framing | None
) -> Explanation:
    request = frames_request(problem, framing) if framing else transform_request(problem)
    chain, axes = draft_of(request, catalogue).chain, []
    for step, shape, (tree, each) in zip(problem.axes, problem.shapes, chain.sweeps):
        estimate = each * math.prod(shape) / shape[step.axis] or None
        root = step_of(transform_of(step), tree)
        axes.append(AxisPlan(step.kind.name, step.axis, tree, root, estimate, (), 0))
    lines = axis_formulas(problem, chain.trees)
    if framing:
        frame = framed(lines[0].formula, framing.values(problem.shape[-1]), framing.output)
        formula = kron(I(math.prod(problem.shape[:-1])), frame)
    else:
        formula = whole_formula(problem, lines)
    passes = (
        PassSummary(
            summary(call.one.routine),
            *spaces,
            call.one.routine.lanes.size,
            calls,
            butterflies,
            routine_flops(call.one.routine, butterflies, call.machine),
        )
        for (call, butterflies), (calls, spaces) in zip(
            tally(chain.nodes), _calls(chain.nodes, _SPACES, 1, 1), strict=True
        )
    )
    return Explanation(title, "the run-time planner", tuple(axes), formula, tuple(passes))


def _calls(
    nodes: Sequence[PassCall | PassLoop], spaces: dict[int, str], lines: int, repeats: int
) -> Iterator[tuple[int, tuple[str, str]]]:
    """How often each pass is called, and the spaces that it reads and writes."""
    for each in nodes:
        if isinstance(each, PassCall):
            first, *_, last = (each.cursors[at.cursor][0] for at in each.one.addresses * 2)
            yield repeats, (spaces[first], spaces[last])
            continue
        count = each.positions or lines
        iterations = (count - each.least) // each.width + 1 if each.width > 1 else count
        bound = {k: spaces.get(base, "table") for k, base, *_ in each.bindings}
        own = min(count, each.width) or lines
        yield from _calls(each.body, spaces | bound, own, repeats * iterations)
