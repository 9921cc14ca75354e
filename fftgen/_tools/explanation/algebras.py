"""The polynomial algebras that a rule passes through.

They are written as in LaTeX, but with Unicode for the symbols; `plain` and `latex` finish them.
A `PolynomialAlgebra` holds its coefficients, and so could not stand for a million points.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from fftgen.algebra.formulas.transforms import DFT, Transform, Trigonometric

# By (sine, type): the modulus, n less the degree of its Chebyshev factor, and the basis.
_TRIGONOMETRIC = {
    (False, 1): ("(s^{2} - 1)·U", 2, "T"),
    (False, 2): ("(s - 1)·U", 1, "V"),
    (False, 3): ("T", 0, "T"),
    (False, 4): ("T", 0, "V"),
    (True, 1): ("U", 0, "U"),
    (True, 2): ("(s + 1)·U", 1, "W"),
    (True, 3): ("T", 0, "U"),
    (True, 4): ("T", 0, "W"),
}
_SYMBOLS = {
    "C[": r"\mathbb{C}[",
    "R[": r"\mathbb{R}[",
    "·": r"\,",
    "⊕_": r"\bigoplus_",
    "⊕": r"\oplus",
    "⊗": r"\otimes",
    "→": r"\to",
    "≅": r"\cong",
}


def _ring(degree: int, rest: str = "- 1", variable: str = "s", field: str = "C") -> str:
    power = variable if degree == 1 else f"{variable}^{{{degree}}}"
    return f"{field}[{variable}]/({power} {rest})"


def algebra(transform: Transform) -> str:
    """The algebra that the transform decomposes."""
    match transform:
        case Trigonometric():
            modulus, less, basis = _TRIGONOMETRIC[transform.sine, transform.type]
            return f"C[s]/({modulus}_{{{transform.n - less}}}(s))« in basis »{basis}"
        case DFT():
            return _ring(transform.n, "+ 1" if transform.type >= 3 else "- 1")
    return _ring(transform.n, field="R")


def chain(transform: Transform, rule: str, k: int, children: Sequence[Transform]) -> str:
    """The transform's algebra, and what the rule with the parameter k makes of it."""
    n, whole = transform.n, algebra(transform)
    match rule:
        case "decimation_in_frequency" | "decimation_in_time" | "four_step":
            root = "(-1)" if k == 2 else f"w_{{{k}}}"
            return f"{whole} → ⊕_{{j<{k}}} {_ring(n // k, f'- {root}^{{j}}')}"
        case "radix_two":
            return f"{whole} → {_ring(n // 2)} ⊕ {_ring(n // 2, '+ 1')}"
        case "split_radix":
            return f"{whole} → {_ring(n // 2, '+ i')} ⊕ {_ring(n // 2, '- i')}"
        case "prime_factor":
            return f"{whole} ≅ {_ring(k, variable='u')} ⊗ {_ring(n // k, variable='v')}"
        case "small_prime":
            return f"{whole}«, by a product in »{_ring(n - 1, variable='t')}"
        case "rader" | "bluestein" | "real_bluestein":
            return f"{whole}«, by a product in »{_ring(k, variable='t')}"
        case "hartley_rader":
            return f"{whole}«, by a product in »{_ring(k, variable='t', field='R')}"
        case "definition" if transform == DFT(2):
            return f"{whole} → {_ring(1)} ⊕ {_ring(1, '+ 1')}"
        case "definition" if transform == DFT(2, 3):
            return f"{whole} → {_ring(1, '+ i')} ⊕ {_ring(1, '- i')}"
    others = dict.fromkeys(algebra(child) for child in children if algebra(child) != whole)
    return f"{whole}«, by way of »{'« and »'.join(others)}" if others else whole


def plain(marked: str) -> str:
    return re.sub("[«»{}]", "", re.sub(r"\{(\w+<\w+)\}", r"(\1)", marked))


def latex(marked: str) -> str:
    """Words are between « and »."""
    for symbol, command in _SYMBOLS.items():
        marked = marked.replace(symbol, command)
    return marked.replace("«", r"\text{").replace("»", "}")
