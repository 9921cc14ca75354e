"""The transform that is built, explained or verified, in any kind of number."""

from __future__ import annotations

from typing import NamedTuple

from fftgen._generator.designs import Choice, Design
from fftgen._ir.modular import ModularTransform
from fftgen._ir.problem import Problem
from fftgen._ir.target import Target
from fftgen._ir.windows import Framing


class Planned(NamedTuple):
    """A transform that is to be compiled. A `modular` one has the problem of its complex twin.

    `target` is the one that was asked for. That of the design may be narrower.
    """

    title: str
    problem: Problem
    framing: Framing | None
    target: Target
    choice: Choice
    design: Design
    modular: ModularTransform | None = None

    def __str__(self) -> str:
        return f"{self.title}, for {self.design.target.name}"
