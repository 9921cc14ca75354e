"""Whether a tree that comes from outside, such as a tuning record's, stands for a transform."""

from __future__ import annotations

from fftgen.algebra.formulas.transforms import Transform
from fftgen.algebra.rules import RULES
from fftgen.planner.search import MAX_RADIX
from fftgen.planner.tree import CODELET, Tree

_MAX_WIDTH = 1024
_MAX_PADDING = 8
"""Far beyond what the search tries, so these refuse only what would exhaust the memory."""


def is_valid(transform: Transform, tree: Tree) -> bool:
    """Every rule is an identity where it applies, so a valid tree's formula is the transform."""
    name, parameter, subtrees = tree
    if name == "codelet":
        return tree == CODELET and transform.n <= MAX_RADIX
    if (name == "tile" and 1 <= parameter <= _MAX_WIDTH) or (name, parameter) == ("copy", 0):
        children = [transform]
    elif name in RULES and _applies(name, parameter, transform):
        children = RULES[name].children(transform, parameter)
    else:
        return False
    return len(children) == len(subtrees) and all(map(is_valid, children, subtrees))


def _applies(name: str, parameter: int, transform: Transform) -> bool:
    if name == "real_as_complex":
        return False  # only for codelets: as passes, its transpose leaves half a buffer unwritten
    choices = RULES[name].parameters(transform)
    step = {"bluestein": 1, "real_bluestein": 1, "hartley_rader": 2}.get(name)
    if choices and step and parameter in range(max(choices), _MAX_PADDING * max(choices), step):
        return True
    return parameter in choices
