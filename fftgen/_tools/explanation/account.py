"""All that is told about a plan or a plain call, as plain data."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fftgen._builtin.chains import FixedSizeCall, Node, PassCall, draft_of, fixed_size_calls, tally
from fftgen._builtin.host import Catalogue
from fftgen._generator.codegen.routines import summary
from fftgen._generator.designs import Design, candidates
from fftgen._generator.lowering.codelets.flops import Flops, call_flops, routine_flops, total
from fftgen._generator.lowering.program import calls
from fftgen._generator.planner.search import Candidate
from fftgen._generator.planner.steps import axis_formulas, framed, transform_of, whole_formula
from fftgen._generator.planner.tree import Tree, node
from fftgen._ir.problem import Problem, Step
from fftgen._ir.windows import Framing
from fftgen._jit.plans.choices import remembered
from fftgen._native import INPUT, LOCAL, OUTPUT, WORK
from fftgen._tools.explanation import algebras
from fftgen._tools.planned import Planned
from fftgen._tools.verification.exactness import plain_request
from fftgen.algebra.formulas.operators import Formula, I, kron
from fftgen.algebra.formulas.transforms import Transform
from fftgen.algebra.rules.registry import RULES
from fftgen.algebra.rules.rule import Summands, implied_rule
from fftgen.algebra.rules.unrolling import unrolling_rule

_RUNNERS_UP = 5
_TRANSPOSED = (
    "That is the transpose of what `decompose` derives from this step: the DFT is symmetric."
)

_SPACES = {INPUT: "input", OUTPUT: "output", WORK: "work", LOCAL: "local"}


class RuleUse(NamedTuple):
    """One use of a rule. In its `formula`, the children stand as they are.

    `tree` is the part of the plan that starts here; `notes` say how that is run.
    """

    transform: Transform
    rule: str
    parameter: int
    algebras: str
    formula: Formula
    tree: Tree
    notes: tuple[str, ...]
    children: tuple[RuleUse, ...]
    remark: str = ""

    @property
    def algebra(self) -> str:
        """The transform's own algebra, with which the chain begins."""
        return re.split(" [→≅] |«,", self.algebras)[0]

    @property
    def unrolled(self) -> bool:
        return self.tree.rule == "codelet"

    @property
    def name(self) -> str:
        return self.rule.replace("_", " ") + f" {self.parameter}" * bool(self.parameter)

    def walk(self) -> Iterator[RuleUse]:
        yield self
        for child in self.children:
            yield from child.walk()


class AxisPlan(NamedTuple):
    """The plan for one axis. `runners_up` are the best of the trees that lost, which are `lost`."""

    kind: str
    axis: int
    tree: Tree
    root: RuleUse
    estimate_ns: float | None
    runners_up: tuple[Candidate, ...]
    lost: int

    @classmethod
    def of(cls, step: Step, tree: Tree, ranking: Sequence[Candidate] = ()) -> AxisPlan:
        estimate = next((time for time, other in ranking if other == tree), None)
        lost = tuple(each for each in ranking if each.tree != tree)
        root = step_of(transform_of(step), tree)
        return cls(step.kind.name, step.axis, tree, root, estimate, lost[:_RUNNERS_UP], len(lost))

    @property
    def steps(self) -> list[RuleUse]:
        """Each distinct step once: the planner's, and then those inside the codelets."""
        distinct = {(s.transform, s.rule, s.parameter, s.unrolled): s for s in self.root.walk()}
        return sorted(distinct.values(), key=lambda step: step.unrolled)


class PassSummary(NamedTuple):
    """A row of the table of passes. `butterflies` and `flops` are summed over all its `calls`."""

    work: str
    source: str
    target: str
    lanes: int
    calls: int
    butterflies: int
    flops: Flops


class Explanation(NamedTuple):
    title: str
    chosen_by: str
    axes: tuple[AxisPlan, ...]
    formula: Formula
    passes: tuple[PassSummary, ...]

    @property
    def flops(self) -> Flops:
        return total(one.flops for one in self.passes)


def explain(planned: Planned, forced: bool) -> Explanation:
    """The explanation of a plan. An NTT has the tree of its complex twin, but not its estimates."""
    _, problem, _, target, choice, design, modular = planned
    if modular:
        (plan,) = map(AxisPlan.of, problem.axes, choice.trees)
        kind = "intt" if modular.inverse else "ntt"
        axes = [plan._replace(kind=kind, root=_over_prime_field(plan.root))]
        chosen_by = "the cost model of the complex transform"
    else:
        axes = [*map(AxisPlan.of, problem.axes, choice.trees, candidates(problem, target))]
        chosen_by = "measurement" if remembered(problem, target) == choice else "the cost model"
    if forced:
        chosen_by = "the given radices"
    return Explanation(str(planned), chosen_by, tuple(axes), design.formula, (*passes_of(design),))


def _over_prime_field(use: RuleUse) -> RuleUse:
    chain = use.algebras.replace("C[", "F_{p}[")
    return use._replace(algebras=chain, children=tuple(map(_over_prime_field, use.children)))


def passes_of(design: Design, runs: int = 1) -> Iterator[PassSummary]:
    for call, repeats in calls(design.program.body):
        yield PassSummary(
            summary(call.routine),
            call.source.name.lower(),
            call.target.name.lower(),
            call.routine.lanes.size,
            runs * repeats,
            runs * repeats * call.butterflies,
            call_flops(call, runs * repeats, design.machine),
        )


def step_of(transform: Transform, tree: Tree, notes: tuple[str, ...] = ()) -> RuleUse:
    name, parameter, subtrees = tree
    if name in ("tile", "copy"):
        note = f"{parameter} lines at a time" * (parameter > 1) if parameter else "then a copy"
        return step_of(transform, subtrees[0], (*notes, note) if note else notes)
    if implied := implied_rule(transform):
        rule, parameter, subtrees = implied, 0, (tree,)
        tree = node(rule.name, 0, tree)
    elif name != "codelet":
        rule = RULES[name]
    elif found := unrolling_rule(transform, bool(parameter)):
        rule, parameter = found
    else:
        chain = algebras.chain(transform, algebras.by_definition(transform), [])
        return RuleUse(transform, "definition", 0, chain, transform, tree, notes, ())
    parts = rule.children(transform, parameter)
    formula = rule.formula(transform, parameter, lambda child: child)
    children = tuple(map(step_of, parts, subtrees or [tree] * len(parts)))
    passage = rule.algebras(transform, parameter)
    chain = algebras.chain(transform, passage, parts)
    remark = _TRANSPOSED if isinstance(passage, Summands) and passage.transposed else ""
    return RuleUse(transform, rule.name, parameter, chain, formula, tree, notes, children, remark)


def explain_plain(
    title: str, problem: Problem, catalogue: Catalogue, framing: Framing | None
) -> Explanation:
    chain, axes = draft_of(plain_request(problem, framing), catalogue).chain, []
    for step, shape, (tree, each) in zip(problem.axes, problem.shapes, chain.sweeps):
        estimate = each * math.prod(shape) / shape[step.axis] or None
        axes.append(AxisPlan.of(step, tree)._replace(estimate_ns=estimate))
    lines = axis_formulas(problem, chain.trees)
    if framing:
        frame = framed(lines[0].formula, framing.values(problem.shape[-1]), framing.output)
        formula = kron(I(math.prod(problem.shape[:-1])), frame)
    else:
        formula = whole_formula(problem, lines)
    amounts = {
        id(call): count for call, count in (*tally(chain.nodes), *fixed_size_calls(chain.nodes))
    }
    passes = _passes(chain.nodes, amounts, _SPACES, 1, 1)
    return Explanation(title, "the run-time planner", tuple(axes), formula, tuple(passes))


def _passes(
    nodes: Sequence[Node], amounts: dict[int, int], spaces: dict[int, str], lines: int, repeats: int
) -> Iterator[PassSummary]:
    """The passes of a chain. `amounts` has each pass's butterflies, or a kernel's lines."""
    for each in nodes:
        if isinstance(each, PassCall):
            routine, butterflies = each.one.routine, amounts[id(each)]
            ends = each.one.summation.ends[-1] if each.one.summation else each.one
            places = each.one.addresses[0], ends.addresses[-1]
            first, last = (spaces[each.cursors[at.cursor][0]] for at in places)
            flops = routine_flops(routine, butterflies, each.machine)
            size = routine.lanes.size
            yield PassSummary(summary(routine), first, last, size, repeats, butterflies, flops)
            continue
        if isinstance(each, FixedSizeCall):
            outer = {"input": spaces[each.cursors[0][0]], "output": spaces[each.cursors[1][0]]}
            for one in passes_of(each.kernel.design, amounts[id(each)]):
                source, target = (outer.get(name, "stack") for name in (one.source, one.target))
                yield one._replace(source=source, target=target)
            continue
        count = each.positions or lines
        iterations = (count - each.least) // each.width + 1 if each.width > 1 else count
        bound = {k: spaces.get(base, "table") for k, base, *_ in each.bindings}
        own = min(count, each.width) or lines
        yield from _passes(each.body, amounts, spaces | bound, own, repeats * iterations)
