"""Codelets: transforms that are broken down all the way.

Usually they have the fewest instructions. A `sparing` one has few products instead, for a ring or a
processor in which a product costs several sums.
"""

from __future__ import annotations

from functools import lru_cache

from fftgen.algebra.formulas.operators import Formula
from fftgen.algebra.formulas.tags import Codelet
from fftgen.algebra.formulas.transforms import Transform
from fftgen.algebra.rules.rule import RULES, Rule


@lru_cache(maxsize=512)
def codelet(transform: Transform, sparing: bool = False) -> Formula:
    return Codelet(_unrolled(transform, sparing), transform)


def _unrolled(transform: Transform, sparing: bool) -> Formula:
    if found := unrolling_rule(transform, sparing):
        return found[0].formula(transform, found[1], lambda child: _unrolled(child, sparing))
    return transform


def unrolling_rule(transform: Transform, sparing: bool = False) -> tuple[Rule, int] | None:
    """The rule for a codelet and its parameter. Up to two points, the definition is best."""
    for rule in RULES.values() if transform.n > 2 else ():
        choice = rule.spares if sparing else rule.unrolls
        if rule.parameters(transform) and (parameter := choice(transform)) is not None:
            return rule, parameter
    return unrolling_rule(transform) if sparing else None
