"""The C type of each precision."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from fftgen._model.numbers import Precision
from fftgen.algebra.formulas.exact import Exact


class Scalar(NamedTuple):
    """`digits` are enough to leave the rounding of a literal to the compiler.

    Residues bring a function that writes a constant.
    """

    name: str
    suffix: str
    digits: int
    residue: Callable[[Exact], str] | None = None

    def literal(self, constant: Exact) -> str:
        return (
            self.residue(constant) if self.residue else constant.decimal(self.digits) + self.suffix
        )


SCALARS: dict[Precision, Scalar] = {
    "single": Scalar("float", "f", 14),
    "double": Scalar("double", "", 24),
    "extended": Scalar("long double", "L", 42),
}
