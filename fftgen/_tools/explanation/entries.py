"""The entries of the matrices that a formula names only by their sizes."""

from __future__ import annotations

from fftgen.algebra.formulas.diagonals import Phase
from fftgen.algebra.formulas.exact import Exact
from fftgen.algebra.formulas.operators import Dense, DisjointSum, Formula, text
from fftgen.algebra.formulas.tags import Codelet


def definitions(formula: Formula) -> list[str]:
    """One for each `Dense` and `Phase` that shows in its text, from left to right."""
    found = []

    def visit(part: Formula) -> Formula:
        if isinstance(part, Dense):
            rows = (part.entries[k * part.cols :][: part.cols] for k in range(part.rows))
            found.append(f"{part} = [{'; '.join(', '.join(map(_number, row)) for row in rows)}]")
        elif isinstance(part, Phase) and text(part).startswith("Phase"):
            found.append(f"{part} = {_roots(part)}")
        return part if isinstance(part, DisjointSum | Codelet) else part._map(visit)

    visit(formula)
    return found


def _number(constant: Exact) -> str:
    if constant.operation == "rational":
        return str(constant.operands[0])
    real, imaginary = (
        f"{part:.6g}" if key else ""
        for part, key in zip((complex(constant).real, complex(constant).imag), constant.key)
    )
    if not imaginary:
        return real or "0"
    imaginary = {"1": "", "-1": "-"}.get(imaginary, imaginary) + "i"
    return f"{real}+{imaginary}".replace("+-", "-") if real else imaginary


def _roots(phase: Phase) -> str:
    weight = f"{phase.weight}·" * (phase.weight != 1)
    if phase.row == range(1, 2):
        return f"{weight}diag(w_{phase.order}^b) for b = {_listed(phase.column)}"
    lists = f"a = {_listed(phase.row)} and, for each, b = {_listed(phase.column)}"
    return f"{weight}diag(w_{phase.order}^(ab)) for {lists}"


def _listed(numbers: range) -> str:
    return ", ".join(map(str, numbers if len(numbers) < 5 else (*numbers[:2], "…", numbers[-1])))
