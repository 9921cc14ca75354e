"""Plans: kernels that are compiled for one shape, or for one formula.

The generator is imported only when it is needed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from fftgen._api.arguments import (
    Integers,
    integers,
    one_of,
    problem_of,
    resolve_workers,
    within_limit,
)
from fftgen._api.arrays import Array
from fftgen._api.callables import ArrayKernel
from fftgen._builtin.host import Catalogue, host_catalogue, host_target
from fftgen._builtin.requests import Request, transform_request
from fftgen._forking import generating
from fftgen._ir.kind import KindName, kind_named
from fftgen._ir.numbers import COMPLEX_DTYPES, Norm, Precision, precision_of
from fftgen._ir.problem import Problem, Step
from fftgen._jit.modes import default_modes
from fftgen._native import Kernel
from fftgen._pickles import Recipe, publish, recipe
from fftgen.errors import CompilerError, FftgenError

if TYPE_CHECKING:
    from fftgen._builtin.chains import Draft
    from fftgen._generator.designs import Choice, Design
    from fftgen._generator.lowering.codelets.flops import Flops
    from fftgen.algebra.formulas.operators import Formula


@contextmanager
def generator() -> Iterator[None]:
    """Around all use of the generator. What underflows in its tables is no concern of the user."""
    with generating(), default_modes(), np.errstate(all="ignore"):
        yield


class CompiledDesign(NamedTuple):
    """What a compiled plan runs and tells of itself."""

    design: Design

    def kernel(self, workers: int) -> Kernel:
        from fftgen._jit.plans.linking import link

        return link(self.design, workers)

    def formula(self) -> Formula:
        return self.design.formula

    def source(self) -> str:
        from fftgen._jit.standalone.building import source_of

        return source_of(self.design)

    def flops(self) -> Flops:
        from fftgen._generator.lowering.codelets.flops import flops

        return flops(self.design.program, self.design.machine)

    def __str__(self) -> str:
        return f"for {self.design.target.name}: {self.design.formula}"


class BuiltInDesign(NamedTuple):
    """The same on the built-in passes. A `summary` stands for the formula in the plan's repr.

    With a `standalone` problem, the source is the one file that would be built for that.
    """

    request: Request
    catalogue: Catalogue
    formula_of: Callable[[Draft], Formula]
    operand: Array | None = None
    summary: str = ""
    standalone: Problem | None = None

    def kernel(self, workers: int) -> Kernel:
        return self.request.kernel(workers, self.operand, self.catalogue)

    def _draft(self) -> Draft:
        from fftgen._builtin.chains import draft_of

        return draft_of(self.request, self.catalogue)

    def formula(self) -> Formula:
        return self.formula_of(self._draft())

    def source(self) -> str:
        from fftgen._builtin.chains import fixed_size_calls, tally
        from fftgen._generator.catalogue.fixed_size import source_of_kernel
        from fftgen._generator.codegen.builtin import source_of_passes

        if problem := self.standalone:
            from fftgen._generator.designs import design_of
            from fftgen._jit.plans.choices import choose

            own = self.catalogue.target
            return CompiledDesign(design_of(problem, own, choose(problem, own))).source()
        (target, precision, *_), nodes = self._draft().chain[:2]
        labels = dict.fromkeys(call.label for call, _ in fixed_size_calls(nodes))
        passes = {id(call.one): call.one for call, _ in tally(nodes)}
        texts = [source_of_kernel(label, target, precision) for label in labels]
        return "".join(texts) + (
            source_of_passes([*passes.values()], target, precision) if passes else ""
        )

    def flops(self) -> Flops:
        from fftgen._builtin.chains import fixed_size_calls, tally
        from fftgen._generator.lowering.codelets.flops import Flops, flops, routine_flops, total

        nodes = self._draft().chain.nodes
        parts = [
            routine_flops(call.one.routine, count, call.machine) for call, count in tally(nodes)
        ]
        for call, lines in fixed_size_calls(nodes):
            one = flops(call.kernel.design.program, call.kernel.design.machine)
            parts.append(Flops(*(lines * count for count in one)))
        return total(parts)

    def __str__(self) -> str:
        name = self.catalogue.target.name
        return f"on the built-in passes for {name}: {self.summary or self.formula()}"


class Plan(ArrayKernel):
    """A transform of one shape: `p(x)` or `p(x, out=y)` returns the result.

    Plans come from `plan`, `compile` and `plan_convolution`. They are immutable, may be called
    from many threads at once, and can be pickled. `input_shape`, `input_dtype`, `output_shape` and
    `output_dtype` describe the two arrays.
    """

    __slots__ = ("_design", "_recipe")
    _design: CompiledDesign | BuiltInDesign
    _recipe: Recipe

    def __new__(cls, design: CompiledDesign | BuiltInDesign, workers: int, recipe: Recipe) -> Plan:
        if not isinstance(design, CompiledDesign | BuiltInDesign):
            raise TypeError("a Plan is made by fftgen.plan, compile or plan_convolution")
        self = super().__new__(cls, design.kernel(workers))
        object.__setattr__(self, "_design", design)
        object.__setattr__(self, "_recipe", recipe)
        return self

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a plan is immutable")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a plan is immutable")

    def __reduce__(self) -> Recipe:
        return self._recipe

    @property
    def formula(self) -> Formula:
        """The factorization that runs, from the flattened input to the flattened output.

        Where a complex input gives a real output, that is the real part of the product.
        """
        with generator():
            return self._design.formula()

    @property
    def source(self) -> str:
        """The kernel as one C file that needs no Python, or else the built-in passes it calls."""
        with generator():
            return self._design.source()

    @property
    def flops(self) -> Flops:
        """`adds`, `muls` and `fmas`: the real scalar operations of one call."""
        with generator():
            return self._design.flops()

    def __repr__(self) -> str:
        with generator():
            return f"<fftgen.Plan {self._arrays()} {self._design}>"

    def _repr_latex_(self) -> str:
        return self.formula._repr_latex_()


def plan(
    shape: Integers,
    dtype: DTypeLike = "complex128",
    *,
    kind: KindName = "fft",
    axes: Integers | None = -1,
    norm: Norm | None = None,
    workers: int | None = 1,
    effort: Literal["estimate", "measure", "quick"] = "estimate",
    radices: Sequence[int] | None = None,
    time_limit: float = 10.0,
) -> Plan:
    """Compile a transform for arrays of one shape. Without a compiler, it uses the built-in passes.

    It also takes those for large arrays, where they are quicker.

    Args:
        shape: The shape of the signal, so of the real array for both "rfft" and "irfft".
        dtype: The precision; "float32" and "complex64" mean the same.
        kind: "fft", "rfft", "hfft", "dct1" to "dct4", "dst1" to "dst4", "dht", "dft2" to "dft4",
            or one of these after an "i" for its inverse.
        axes: The axes to transform, or None for all. The others are a batch.
        norm: "backward" (the default), "ortho" or "forward", as in SciPy.
        workers: The number of threads; a negative one counts back from all cores.
        effort: "estimate" asks the cost model. "measure" times candidates for up to `time_limit`
            seconds and remembers the winner, which every later plan then uses. "quick" compiles
            nothing, and runs on the built-in passes as a plain call does.
        radices: The radix of each pass in the order that they run, in place of the planner's.
    """
    problem = problem_of(shape, dtype, kind, axes, norm)
    threads = resolve_workers(workers)
    forced = None if radices is None else integers(radices, "radices")
    one_of(effort, "effort", ("estimate", "measure", "quick"))
    if not 0 < time_limit < math.inf:
        raise ValueError(f"time_limit must be a positive number of seconds, not {time_limit}")
    if effort == "quick" and forced is not None:
        raise ValueError('radices need a compiled kernel, so they do not go with effort="quick"')
    if forced is None and (effort == "quick" or not has_compiler()):
        return _quick_plan(problem, threads)
    try:
        with generator():
            from fftgen._jit.plans.choices import choose_for_plan

            if choice := choose_for_plan(problem, host_target(), effort, forced, time_limit):
                return _compiled_plan(problem, choice, threads)
            return _quick_plan(problem, threads, "built-in")
    except CompilerError:
        if forced is not None:
            raise
        return _quick_plan(problem, threads)


def has_compiler() -> bool:
    try:
        return bool(import_module("fftgen._jit.compiler").find_compiler())
    except CompilerError:
        return False


def _pickled(problem: Problem, data: Any, workers: int) -> Recipe:
    steps = [(kind.name, *rest) for kind, *rest in problem.axes]
    return recipe("plan", problem.shape, steps, problem.precision, problem.norm, data, workers)


def _compiled_plan(problem: Problem, choice: Choice, workers: int) -> Plan:
    from fftgen._generator.designs import design_of
    from fftgen._jit.plans.choices import as_data

    design = design_of(problem, host_target(), choice)
    return Plan(CompiledDesign(design), workers, _pickled(problem, as_data(choice), workers))


def built_in_design(problem: Problem, catalogue: Catalogue) -> BuiltInDesign:
    def formula(draft: Draft) -> Formula:
        from fftgen._builtin.formulas import transform_formula

        return transform_formula(problem, draft.chain.trees)

    return BuiltInDesign(transform_request(problem), catalogue, formula)


def _quick_plan(problem: Problem, workers: int, reason: str = "quick") -> Plan:
    """The reason is "built-in" where the plan could have been compiled."""
    design = built_in_design(problem, host_catalogue(problem.precision))
    design = design._replace(standalone=None if reason == "quick" else problem)
    return Plan(design, workers, _pickled(problem, reason, workers))


@generator()
def restore_plan(
    shape: tuple[int, ...],
    steps: Sequence[tuple[Any, ...]],
    precision: Precision,
    norm: Norm,
    data: Any,
    workers: int,
) -> Plan:
    """The plan of a pickle. It keeps its factorization, whatever the planner now prefers."""
    axes = tuple(Step(kind_named(name), *rest) for name, *rest in steps)
    problem = Problem(shape, axes, precision, norm).checked()
    if data in ("quick", "built-in"):
        return _quick_plan(problem, workers, data)
    from fftgen._jit.plans.choices import from_data

    if not (choice := from_data(problem, data)):
        raise FftgenError("This pickled plan has a factorization that needs a newer fftgen.")
    try:
        return _compiled_plan(problem, choice, workers)
    except CompilerError:
        return _quick_plan(problem, workers)


def compile(formula: Formula, dtype: DTypeLike = "complex128") -> Plan:
    """Compile any formula of `fftgen.algebra` into a plan on complex vectors.

    The formula runs as it is written. Only its named transforms are left to the planner.
    """
    if not isinstance(formula, import_module("fftgen.algebra.formulas.operators").Formula):
        raise TypeError(f"compile needs a formula of fftgen.algebra, not {type(formula).__name__}")
    within_limit(max(formula.shape))
    precision = precision_of(dtype)
    with generator():
        from fftgen._generator.designs import formula_design

        design = formula_design(formula, host_target(), precision)
        return Plan(
            CompiledDesign(design), 1, recipe("compile", formula, COMPLEX_DTYPES[precision])
        )


publish("fftgen", [Plan, plan, compile])
