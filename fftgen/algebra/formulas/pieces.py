"""Building blocks for matrices that treat a few entries apart from the rest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from fftgen.algebra.formulas.indexing import Select
from fftgen.algebra.formulas.operators import Dense, DisjointSum, Formula, I, dense, kron

Progression = tuple[int, ...]
"""An offset, then a stride for each count of a piece."""

Piece = tuple[Formula, tuple[int, ...], Sequence[Progression], Sequence[Progression]]


def repeated(
    matrix: Any,
    counts: tuple[int, ...],
    reads: Sequence[Progression],
    writes: Sequence[Progression],
) -> list[Piece]:
    """A small matrix (None for the identity) from the lines read to the lines written."""
    if not math.prod(counts):
        return []
    if matrix is None:
        kernel: Formula = I(len(reads))
    else:
        kernel = dense(matrix) if reads and writes else Dense((len(writes), len(reads)), ())
    return [(kron(kernel, I(math.prod(counts))), counts, reads, writes)]


def single(matrix: Any, reads: list[int], writes: list[int]) -> list[Piece]:
    """A small matrix from some entries to others. With no writes, it ignores what it reads."""
    return repeated(matrix, (), [(at,) for at in reads], [(at,) for at in writes])


def disjoint_sum(rows: int, cols: int, pieces: list[Piece]) -> Formula:
    """The matrix made of pieces that read each column once and write each row once."""

    def selection(size: int, counts: tuple[int, ...], lines: Sequence[Progression]) -> Select:
        return Select(size, counts, tuple((line[0], line[1:]) for line in lines))

    return DisjointSum(
        tuple(
            selection(rows, counts, writes).T @ kernel @ selection(cols, counts, reads)
            for kernel, counts, reads, writes in pieces
        )
    )
