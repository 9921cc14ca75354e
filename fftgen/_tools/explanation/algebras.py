"""The mathematics of a step in words: its algebras, and the entries of its small matrices.

Algebras are written as in LaTeX, but with Unicode for the symbols; `plain` and `typeset` finish
them.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction

from fftgen.algebra.formulas.chebyshev import Skew
from fftgen.algebra.formulas.diagonals import Phase
from fftgen.algebra.formulas.exact import Exact
from fftgen.algebra.formulas.operators import Dense, DisjointSum, Formula, text
from fftgen.algebra.formulas.tags import Codelet
from fftgen.algebra.formulas.transforms import DFT, Orthogonalized, Transform, Trigonometric
from fftgen.algebra.rules.rule import (
    CyclicProduct,
    Cyclotomic,
    Passage,
    SkewSummands,
    Summands,
    Tensor,
)

# By (sine, type): the modulus, and n less the degree of its Chebyshev factor. Others have T_n.
_TRIGONOMETRIC = {
    (False, 1): ("(s^{2} - 1)·U", 2),
    (False, 2): ("(s - 1)·U", 1),
    (True, 1): ("U", 0),
    (True, 2): ("(s + 1)·U", 1),
}


def _ring(degree: int, rest: str = "- 1", variable: str = "s", field: str = "C") -> str:
    power = variable if degree == 1 else f"{variable}^{{{degree}}}"
    return f"{field}[{variable}]/({power} {rest})"


def _skew_ring(degree: int, r: Fraction) -> str:
    angle = f"{r.numerator}π/{r.denominator}".removeprefix("1" * (r.numerator == 1))
    return f"C[s]/(T_{{{degree}}}(s){f' - cos({angle})' * (2 * r != 1)})"


def algebra(transform: Transform) -> str:
    """The algebra that the transform decomposes."""
    match transform:
        case Orthogonalized():
            return algebra(transform.plain)
        case Trigonometric():
            modulus, less = _TRIGONOMETRIC.get((transform.sine, transform.type), ("T", 0))
            return f"C[s]/({modulus}_{{{transform.n - less}}}(s))« in basis »{transform._basis}"
        case Skew():
            return f"{_skew_ring(transform.n, transform.r)}« in basis »{transform.basis}"
        case DFT():
            return _ring(transform.n, "+ 1" if transform.type >= 3 else "- 1")
    return _ring(transform.n, field="R")


def by_definition(transform: Transform) -> Passage | None:
    """The passage of a transform that has no rule: a DFT of two points splits at once."""
    if transform in (DFT(2), DFT(2, 3)):
        return Summands(1, 2, range(2)) if transform == DFT(2) else Summands(1, 4, range(1, 4, 2))
    return None


def chain(transform: Transform, passage: Passage | None, children: Sequence[Transform]) -> str:
    """The transform's algebra, and what a rule makes of it."""
    whole = algebra(transform)
    match passage:
        case Summands(degree, order, exponents) if order <= 4 and len(exponents) == 2:
            constants = (("- 1", "+ i", "+ 1", "- i")[4 * e // order] for e in exponents)
            return f"{whole} → {' ⊕ '.join(_ring(degree, each) for each in constants)}"
        case Summands(degree, order, exponents):
            power = f"{exponents.step}j".removeprefix("1j") or "j"
            power += f"+{exponents.start}" * bool(exponents.start)
            summand = _ring(degree, f"- w_{{{order}}}^{{{power}}}")
            return f"{whole} → ⊕_{{j<{len(exponents)}}} {summand}"
        case SkewSummands(degree, angles):
            return f"{whole} → {' ⊕ '.join(_skew_ring(degree, r) for r in angles)}"
        case Cyclotomic(degree):
            fields = (f"Q[t]/Φ_{{{d}}}(t)" for d in range(1, degree + 1) if degree % d == 0)
            product = _ring(degree, variable="t", field="Q")
            return f"{whole}«, by a product in »{product} → {' ⊕ '.join(fields)}"
        case Tensor(k, m):
            return f"{whole} ≅ {_ring(k, variable='u')} ⊗ {_ring(m, variable='v')}"
        case CyclicProduct(degree, real):
            return f"{whole}«, by a product in »{_ring(degree, variable='t', field='CR'[real])}"
    others = dict.fromkeys(algebra(child) for child in children if algebra(child) != whole)
    return f"{whole}«, by way of »{'« and »'.join(others)}" if others else whole


def plain(marked: str) -> str:
    return re.sub("[«»{}]", "", re.sub(r"\{(\w+<\w+)\}", r"(\1)", marked))


def definitions(formula: Formula) -> list[str]:
    """The entries of each `Dense` and `Phase` in a formula's text, from left to right."""
    if isinstance(formula, Dense):
        rows = (formula.entries[k * formula.cols :][: formula.cols] for k in range(formula.rows))
        return [f"{formula} = [{'; '.join(', '.join(map(_number, row)) for row in rows)}]"]
    if isinstance(formula, Phase) and text(formula).startswith("Phase"):
        return [f"{formula} = {_roots(formula)}"]
    shown = [] if isinstance(formula, DisjointSum | Codelet) else formula._children()
    return [each for child in shown for each in definitions(child)]


def _number(constant: Exact) -> str:
    if constant.operation == "rational":
        return str(constant.operands[0])
    value, (has_real, has_imaginary) = complex(constant), map(bool, constant.key)
    return decimal(value.real * has_real, value.imag * has_imaginary, 6)


def decimal(real: float, imaginary: float, digits: int) -> str:
    """A complex number, without a part that is zero."""
    parts = (f"{x:+.{digits}g}{unit}" for x, unit in ((real, ""), (imaginary, "i")) if x)
    return re.sub("([+-])1i", r"\1i", "".join(parts)).removeprefix("+") or "0"


def _roots(phase: Phase) -> str:
    weight = f"{phase.weight}·" * (phase.weight != 1)
    if phase.row == range(1, 2):
        return f"{weight}diag(w_{phase.order}^b) for b = {_listed(phase.column)}"
    lists = f"a = {_listed(phase.row)} and, for each, b = {_listed(phase.column)}"
    return f"{weight}diag(w_{phase.order}^(ab)) for {lists}"


def _listed(numbers: range) -> str:
    return ", ".join(map(str, numbers if len(numbers) < 5 else (*numbers[:2], "…", numbers[-1])))
