"""Rule trees: a plan as plain data, and the formula that it stands for."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

from fftgen.algebra.formulas.integers import prime_factors
from fftgen.algebra.formulas.operators import Formula
from fftgen.algebra.formulas.tags import Codelet, Copy, Tile
from fftgen.algebra.formulas.transforms import DFT, DHT, RealDFT, Transform, Trigonometric
from fftgen.algebra.rules import RULES


class Tree(NamedTuple):
    """A rule with its parameter, and a tree for each child.

    Three names are not rules of the algebra. "codelet" unrolls the transform. "tile" runs its
    child on `parameter` lines at a time. "copy" follows its child with a pass that only moves.
    Tuning records hold these trees, so a name keeps its meaning for good.
    """

    rule: str
    parameter: int = 0
    children: tuple[Tree, ...] = ()

    def __str__(self) -> str:
        arguments = [str(self.parameter)] * bool(self.parameter) + [*map(str, self.children)]
        if all(child == CODELET for child in self.children[:1]) and len(self.children) == 2:
            del arguments[1]
        return f"{self.rule}({', '.join(arguments)})" if arguments else self.rule


CODELET = Tree("codelet")


def node(rule: str, parameter: int, *children: Tree) -> Tree:
    return Tree(rule, parameter, children)


def to_lists(tree: Tree) -> list[Any]:
    return [tree.rule, tree.parameter, [*map(to_lists, tree.children)]]


def from_lists(value: Any) -> Tree | None:
    """The inverse of `to_lists`; None for a value that it cannot have given."""
    match value:
        case [str(rule), int(parameter), [*lists]]:
            children = tuple(child for each in lists if (child := from_lists(each)))
            return Tree(rule, parameter, children) if len(children) == len(lists) else None
    return None


def formula_of(transform: Transform, tree: Tree) -> Formula:
    if tree.rule == "codelet":
        return codelet(transform)
    if tree.rule == "tile":
        return Tile(formula_of(transform, tree.children[0]), tree.parameter)
    if tree.rule == "copy":
        return Copy(transform.rows) @ formula_of(transform, tree.children[0])
    children = iter(tree.children)
    return RULES[tree.rule].formula(
        transform, tree.parameter, lambda child: formula_of(child, next(children))
    )


@lru_cache(maxsize=512)
def codelet(transform: Transform) -> Formula:
    return Codelet(_unrolled(transform), transform)


def _unrolled(transform: Transform) -> Formula:
    rule, parameter = fewest_operations(transform)
    return RULES[rule].formula(transform, parameter, _unrolled) if rule else transform


def fewest_operations(transform: Transform) -> tuple[str, int]:
    """The rule for a codelet, or "" where the definition is best."""
    n = transform.n
    primes = prime_factors(n)
    match transform:
        case _ if n <= 2:
            return "", 0
        case DFT(sign=1):
            return "conjugate", 0
        case DFT(type=3) if n % 2 == 0:
            return "split_radix", 0
        case DFT(type=1) if primes[-1] == 2:
            return "radix_two", 0
        case DFT(type=1) if len(primes) == 1:
            return "small_prime", 0
        case DFT(type=1) if primes[0] == primes[-1]:
            return "decimation_in_time", primes[0]
        case DFT(type=1):
            return "prime_factor", primes[0] ** primes.count(primes[0])
        case RealDFT():
            return "real_as_complex", 0
        case Trigonometric(type=2):
            return "makhoul", 0
    return reduction(transform), 0


def reduction(transform: Transform) -> str:
    """The one rule that brings any other transform a step nearer to the plain or the real DFT."""
    match transform:
        case DFT():
            return "conjugate" if transform.sign == 1 else "half_shift"
        case DHT():
            return "hartley_by_real"
        case Trigonometric(type=4):
            return "quarter_shift" if transform.n % 2 else "quarter_shift_even"
        case Trigonometric(type=2) if transform.n % 4 == 0:
            return "makhoul_halved"
        case Trigonometric():
            return ("symmetric_extension", "makhoul", "transposed_makhoul")[transform.type - 1]
    raise TypeError(f"no rule applies to {transform}")
