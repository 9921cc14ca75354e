"""Codelets: transforms that are broken down all the way, with the fewest operations."""

from __future__ import annotations

from functools import lru_cache

from fftgen.algebra.formulas.operators import Formula
from fftgen.algebra.formulas.tags import Codelet
from fftgen.algebra.formulas.transforms import Transform
from fftgen.algebra.rules.rule import RULES, Rule


@lru_cache(maxsize=512)
def codelet(transform: Transform) -> Formula:
    return Codelet(_unrolled(transform), transform)


def _unrolled(transform: Transform) -> Formula:
    if found := unrolling_rule(transform):
        return found[0].formula(transform, found[1], _unrolled)
    return transform


def unrolling_rule(transform: Transform) -> tuple[Rule, int] | None:
    """The rule for a codelet and its parameter. Up to two points, the definition is best."""
    for rule in RULES.values() if transform.n > 2 else ():
        if rule.parameters(transform) and (parameter := rule.unrolls(transform)) is not None:
            return rule, parameter
    return None
