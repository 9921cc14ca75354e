"""Integer expressions of C, with all that is constant folded."""

from __future__ import annotations

from collections.abc import Iterable

Number = int | str
"""A constant, or the name of a variable or an argument."""


def linear(terms: Iterable[tuple[Number, Number]]) -> str:
    """The sum of the products."""
    constant, text = 0, ""
    for a, b in terms:
        if isinstance(a, int) and isinstance(b, int):
            constant += a * b
        elif isinstance(a, str) and isinstance(b, str):
            text += f" + {a} * {b}"
        else:
            factor, name = (a, b) if isinstance(a, int) else (int(b), a)
            product = f"{abs(factor)} * {name}".removeprefix("1 * ")
            text += f" {'+-'[factor < 0]} {product}" if factor else ""
    if constant or not text:
        text += f" {'+-'[constant < 0]} {abs(constant)}"
    return text[3:] if text[1] == "+" else f"-{text[3:]}"
