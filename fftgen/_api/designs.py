"""What a plan runs and tells of itself. The generator is imported only when it is needed."""

from __future__ import annotations

from collections.abc import Callable
from math import prod
from typing import TYPE_CHECKING, NamedTuple

from fftgen._chaining.problems import Chained
from fftgen.runtime._native import Kernel

if TYPE_CHECKING:
    from fftgen._compiled.design import Design
    from fftgen.algebra.formulas.operators import Formula
    from fftgen.lowering.codelets.flops import Flops


class CompiledDesign(NamedTuple):
    design: Design

    def kernel(self, workers: int) -> Kernel:
        from fftgen._compiled.linking import link

        return link(self.design, workers)

    def formula(self) -> Formula:
        return self.design.formula

    def source(self) -> str:
        from fftgen._standalone.building import source_of

        return source_of(self.design)

    def flops(self) -> Flops:
        from fftgen.lowering.codelets.flops import flops

        return flops(self.design.program, self.design.machine)

    def __str__(self) -> str:
        return f"for {self.design.target.name}: {self.design.formula}"


class BuiltInDesign(NamedTuple):
    """A `summary` stands in the plan's repr in place of the formula."""

    chain: Chained
    formula: Callable[[], Formula]
    summary: str = ""

    def kernel(self, workers: int) -> Kernel:
        return self.chain.kernel(workers)

    def source(self) -> str:
        from fftgen._builtin.catalogue.reading import read, tally
        from fftgen.codegen.builtin import source_of_passes

        code = self.chain.code
        passes = {id(call.one): call.one for call, _ in tally(read(code))}
        return source_of_passes([*passes.values()], code.kit.target, code.kit.precision)

    def flops(self) -> Flops:
        from fftgen._builtin.catalogue.reading import read, tally
        from fftgen.lowering.codelets.flops import routine_flops, total

        parts = []
        for call, positions in tally(read(self.chain.code)):
            routine = call.one.routine
            butterflies = positions * routine.lanes.width // prod(routine.widths)
            parts.append(routine_flops(routine, butterflies, call.machine))
        return total(parts)

    def __str__(self) -> str:
        name = self.chain.code.kit.target.name
        return f"on the built-in passes for {name}: {self.summary or self.formula()}"
