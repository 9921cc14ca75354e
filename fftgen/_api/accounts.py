"""What a plan tells of itself. The generator is imported only when a user asks."""

from __future__ import annotations

from collections.abc import Callable
from math import prod
from typing import TYPE_CHECKING, NamedTuple

from fftgen._chaining.code import Code

if TYPE_CHECKING:
    from fftgen._pipeline.design import Design
    from fftgen.algebra.formulas.operators import Formula
    from fftgen.lowering.codelets.flops import Flops


class CompiledAccount(NamedTuple):
    design: Design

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


class BuiltInAccount(NamedTuple):
    """A `summary` stands in the plan's repr in place of the formula."""

    code: Code
    formula: Callable[[], Formula]
    summary: str = ""

    def source(self) -> str:
        from fftgen._catalogue.reading import read, tally
        from fftgen.codegen.builtin import source_of_passes

        passes = {id(call.one): call.one for call, _ in tally(read(self.code))}
        return source_of_passes([*passes.values()], self.code.kit.target, self.code.kit.precision)

    def flops(self) -> Flops:
        from fftgen._catalogue.reading import read, tally
        from fftgen.lowering.codelets.flops import routine_flops, total

        parts = []
        for call, positions in tally(read(self.code)):
            routine = call.one.routine
            butterflies = positions * routine.lanes.width // prod(routine.widths)
            parts.append(routine_flops(routine, butterflies, call.machine))
        return total(parts)

    def __str__(self) -> str:
        name = self.code.kit.target.name
        return f"on the built-in passes for {name}: {self.summary or self.formula()}"
