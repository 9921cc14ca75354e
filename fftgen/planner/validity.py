"""Whether a tree that comes from outside, such as a tuning record's, stands for a transform."""

from __future__ import annotations

from fftgen.algebra.formulas.transforms import Transform
from fftgen.algebra.rules import RULES, Use
from fftgen.planner.radices import MAX_RADIX
from fftgen.planner.tree import CODELET, Tree, planned

_MAX_WIDTH = 1024
"""Far beyond what the search tries, so this refuses only what would exhaust the memory."""


def is_valid(transform: Transform, tree: Tree) -> bool:
    """Every rule is an identity where it applies, so a valid tree's formula is the transform."""
    transform, (name, parameter, subtrees) = planned(transform), tree
    rule = RULES.get(name)
    if name == "codelet":
        return tree == CODELET and transform.n <= MAX_RADIX
    if (name == "tile" and 1 <= parameter <= _MAX_WIDTH) or (name, parameter) == ("copy", 0):
        children = [transform]
    elif (
        rule and rule.use not in (Use.CODELETS, Use.BUILT_IN) and rule.allows(transform, parameter)
    ):
        children = rule.children(transform, parameter)
    else:
        return False
    return len(children) == len(subtrees) and all(map(is_valid, children, subtrees))
