"""Formulas as text and as LaTeX."""

from __future__ import annotations

from typing import NamedTuple

from fftgen.algebra import diagonals, formula, indexing, tags, transforms
from fftgen.algebra.formula import Formula


class _Style(NamedTuple):
    times: str
    kron: str
    plus: str
    name: str
    transposed: str
    conjugated: str


_TEXT = _Style("·", " ⊗ ", " ⊕ ", "{0}({1})", "{0}ᵀ", "{0}*")
_ASCII = _Style(" * ", " (x) ", " (+) ", "{0}({1})", "{0}'", "conj({0})")
_LATEX = _Style(
    r"\,", r" \otimes ", r" \oplus ", r"\mathrm{{{0}}}_{{{1}}}", "{0}^{{T}}", r"\overline{{{0}}}"
)


def text(f: Formula, *, ascii_only: bool = False) -> str:
    """The formula on one line. A codelet shows as the transform that it computes."""
    return _write(f, _ASCII if ascii_only else _TEXT, top=True)


def latex(f: Formula) -> str:
    return _write(f, _LATEX, top=True).replace("-", r"\text{-}")


def _write(f: Formula, style: _Style, top: bool = False) -> str:
    def joined(parts: tuple[Formula, ...], separator: str) -> str:
        line = separator.join(_write(part, style) for part in parts)
        return line if top else f"({line})"

    match f:
        case tags.Codelet():
            return _write(f.name, style, top)
        case tags.Tag():
            return _write(f.child, style, top)
        case formula.Product():
            factors = tuple(factor for factor in f.factors if not isinstance(factor, tags.Copy))
            if len(factors) < 2:
                return _write((factors or f.factors)[0], style, top)
            return joined(factors, style.times)
        case formula.Kronecker():
            return joined(f.factors, style.kron)
        case formula.DirectSum():
            return joined(f.parts, style.plus)
        case formula.Block():
            rows = (", ".join(_write(entry, style, True) for entry in row) for row in f.blocks)
            return f"[{'; '.join(rows)}]"
        case formula.Realified():
            name = r"\mathrm{real}" if style is _LATEX else "real"
            return f"{name}[{_write(f.child, style, True)}]"
        case transforms.Transposed():
            return style.transposed.format(_write(f.child, style))
    name, sizes, conjugated = _atom(f)
    atom = style.name.format(name, ",".join(map(str, sizes)))
    return style.conjugated.format(atom) if conjugated else atom


def _atom(f: Formula) -> tuple[str, tuple[int, ...], bool]:
    """A name, its sizes, and whether the matrix is the conjugate of the one so named."""
    match f:
        case transforms.DFT():
            return "DFT" if f.type == 1 else f"DFT-{f.type}", (f.n,), f.sign == 1
        case transforms.Trigonometric():
            return f"{type(f).__name__}-{f.type}", (f.n,), False
        case transforms.Transform():
            return type(f).__name__, (f.n,), False
        case formula.I():
            return "I", (f.n,), False
        case indexing.L():
            return "L", (f.n, f.m), False
        case diagonals.Phase() if f.order == f.size and f.row.start == f.column.start == 0:
            return "T", (f.size, len(f.column)), f.row.step < 0
        case diagonals.Spectrum():
            return "Spectrum", (f.size,), f.conjugated
        case indexing.Select() if len(f.runs) == len(f.counts) == 1:
            return "Pad" if f.rows > f.cols else "Crop", f.shape, False
        case indexing.Place() if len(f.selection.runs) == len(f.selection.counts) == 1:
            return "Pad" if f.rows > f.cols else "Crop", f.shape, False
        case formula.Patchwork():
            return "Sparse", f.shape, False
    return type(f).__name__, f.shape[: 1 + (f.rows != f.cols)], False
