"""What a rule is."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fftgen.algebra.formulas.operators import Formula
from fftgen.algebra.formulas.transforms import Transform

Expand = Callable[[Transform], Formula]
"""Gives the formula for a child. A rule calls it once for each, in the order that they run."""

Body = Callable[[Any, int, Expand], Formula]


class Rule(NamedTuple):
    """When it applies, and its formula. Its children are the transforms that the formula expands.

    `choices` gives the parameters that it can take for a transform: none where it does not
    apply, (0,) where it needs none. A padded length may also be greater than those given.
    """

    name: str
    kind: type[Transform]
    choices: Callable[[Any], Sequence[int]]
    formula: Body

    def parameters(self, transform: Transform) -> Sequence[int]:
        return self.choices(transform) if isinstance(transform, self.kind) else ()

    def children(self, transform: Transform, parameter: int) -> list[Transform]:
        found: list[Transform] = []

        def record(child: Transform) -> Formula:
            found.append(child)
            return child

        self.formula(transform, parameter, record)
        return found


RULES: dict[str, Rule] = {}


def rule(kind: type[Transform], choices: Callable[[Any], Sequence[int]]) -> Callable[[Body], Body]:
    """Register a function as the formula of the rule of its name."""

    def register(formula: Body) -> Body:
        RULES[formula.__name__] = Rule(formula.__name__, kind, choices, formula)
        return formula

    return register


def when(condition: Callable[[Any], Any]) -> Callable[[Any], Sequence[int]]:
    """The choices of a rule that has no parameter."""
    return lambda transform: (0,) if condition(transform) else ()
