"""The formula language: matrices, written as products, sums and Kronecker products.

Matrices act on column vectors, so a product is applied from the right.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from fftgen._forking.caching import cached_property
from fftgen._pickles import Pickled, publish
from fftgen.algebra.formulas.exact import ZERO, Exact, exact, root
from fftgen.algebra.formulas.notation import ASCII, LATEX, TEXT, Style, joined
from fftgen.algebra.formulas.rings import Array, Floats, Ring

_MAX_DENSE_INVERSE = 256


class Formula(Pickled):
    """A matrix, kept as the expression that makes it."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        raise NotImplementedError

    @property
    def rows(self) -> int:
        return self.shape[0]

    @property
    def cols(self) -> int:
        return self.shape[1]

    @property
    def T(self) -> Formula:
        """The transpose."""
        return self._map(lambda child: child.T)

    def conj(self) -> Formula:
        """The formula with every entry conjugated."""
        return self._map(lambda child: child.conj())

    def inverse(self) -> Formula:
        """The inverse: by structure where it has one, else through the dense matrix."""
        if self.rows != self.cols:
            raise ValueError(f"a {self.rows}×{self.cols} matrix has no inverse")
        return self._inverse()

    def matrix(self) -> Array:
        """The dense complex128 matrix, computed in long double."""
        return self._apply(np.eye(self.cols, dtype=np.clongdouble), Floats()).astype(np.complex128)

    def _apply(self, x: Array, ring: Ring) -> Array:
        """The product with the columns of `x`."""
        raise NotImplementedError

    def _map(self, change: Callable[[Formula], Formula]) -> Formula:
        """The same formula with `change` applied to each formula that it is made of."""
        return self

    def _children(self) -> list[Formula]:
        """The formulas that it is made of, from left to right."""
        found = []

        def record(child: Formula) -> Formula:
            found.append(child)
            return child

        self._map(record)
        return found

    def _inverse(self) -> Formula:
        if self.rows > _MAX_DENSE_INVERSE:
            raise ValueError(
                f"this formula has no inverse by structure, and {self.rows} rows are too many "
                f"to invert densely (at most {_MAX_DENSE_INVERSE})"
            )
        matrix = self.matrix()
        if np.linalg.matrix_rank(matrix) < self.rows:
            raise ValueError("the formula is singular")
        return dense(np.linalg.inv(matrix))

    # Or NumPy would take `array @ formula` for a product with an object.
    __array_ufunc__ = None

    @overload
    def __matmul__(self, other: Formula) -> Formula: ...

    @overload
    def __matmul__(self, other: ArrayLike) -> Array: ...

    def __matmul__(self, other: Formula | ArrayLike) -> Formula | Array:
        """The product. With a vector or a matrix it is complex128, computed in long double."""
        if isinstance(other, Formula):
            return compose(self, other)
        x = np.asarray(other)
        if x.dtype.kind not in "biufc" or not x.ndim:
            return NotImplemented
        if x.ndim > 2 or len(x) != self.cols:
            raise ValueError(
                f"a {self.rows}×{self.cols} matrix needs a vector or a matrix with {self.cols} "
                f"rows, not an array of shape {x.shape}"
            )
        columns = (x[:, None] if x.ndim == 1 else x).astype(np.clongdouble)
        return self._apply(columns, Floats()).astype(complex).reshape(self.rows, *x.shape[1:])

    def __rmatmul__(self, other: ArrayLike) -> Array:
        transposed = self.T.__matmul__(np.asarray(other).T)
        return transposed if transposed is NotImplemented else transposed.T

    def __str__(self) -> str:
        return text(self)

    def _repr_latex_(self) -> str:
        return f"${latex(self)}$"

    def _written(self, style: Style, top: bool = False) -> str:
        """The formula on one line. At the `top`, it needs no parentheses around it."""
        return style.atom(type(self).__name__, *self.shape[: 1 + (self.rows != self.cols)])


def text(formula: Formula, *, ascii_only: bool = False) -> str:
    return formula._written(ASCII if ascii_only else TEXT, top=True)


def latex(formula: Formula) -> str:
    return formula._written(LATEX, top=True).replace("-", r"\text{-}")


def check_size(value: Any, name: str = "n") -> None:
    if operator.index(value) < 1:
        raise ValueError(f"{name} must be at least 1, not {value}")


def zeros(rows: int, like: Array, ring: Ring) -> Array:
    return np.full((rows, like.shape[1]), ring.number(ZERO), like.dtype)


@dataclass(frozen=True)
class I(Formula):  # noqa: E742
    """The n×n identity."""

    n: int

    def __post_init__(self) -> None:
        check_size(self.n)

    @property
    def shape(self) -> tuple[int, int]:
        return self.n, self.n

    def _apply(self, x: Array, ring: Ring) -> Array:
        return x

    def _inverse(self) -> Formula:
        return self

    def _written(self, style: Style, top: bool = False) -> str:
        return style.atom("I", self.n)


@dataclass(frozen=True)
class Dense(Formula):
    """A small matrix of exact constants, stored by rows."""

    size: tuple[int, int]
    entries: tuple[Exact, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return self.size

    @property
    def T(self) -> Formula:
        columns = (self.entries[j :: self.cols] for j in range(self.cols))
        return Dense((self.cols, self.rows), sum(columns, ()))

    def conj(self) -> Formula:
        return Dense(self.size, tuple(entry.conjugate() for entry in self.entries))

    def _apply(self, x: Array, ring: Ring) -> Array:
        if not self.entries:
            return zeros(self.rows, x, ring)
        product: Array = np.array([*map(ring.number, self.entries)]).reshape(self.size) @ x
        return product


@dataclass(frozen=True)
class Product(Formula):
    factors: tuple[Formula, ...]

    @cached_property
    def shape(self) -> tuple[int, int]:
        return self.factors[0].rows, self.factors[-1].cols

    @property
    def T(self) -> Formula:
        return Product(tuple(factor.T for factor in reversed(self.factors)))

    def _apply(self, x: Array, ring: Ring) -> Array:
        for factor in reversed(self.factors):
            x = factor._apply(x, ring)
        return x

    def _map(self, change: Callable[[Formula], Formula]) -> Formula:
        return compose(*map(change, self.factors))

    def _inverse(self) -> Formula:
        if any(factor.rows != factor.cols for factor in self.factors):
            return super()._inverse()
        return compose(*(factor.inverse() for factor in reversed(self.factors)))

    def _written(self, style: Style, top: bool = False) -> str:
        shown = [factor for factor in self.factors if not isinstance(factor, I)]
        if len(shown) < 2:
            return (shown or self.factors)[0]._written(style, top)
        return joined((factor._written(style) for factor in shown), style.times, top)


@dataclass(frozen=True)
class Kronecker(Formula):
    factors: tuple[Formula, ...]

    @cached_property
    def shape(self) -> tuple[int, int]:
        return math.prod(f.rows for f in self.factors), math.prod(f.cols for f in self.factors)

    def _steps(self) -> Iterator[tuple[int, Formula, int]]:
        """Each factor between the sizes of its identities, in order: A ⊗ B = (A ⊗ I)·(I ⊗ B)."""
        for k, factor in reversed(list(enumerate(self.factors))):
            left = math.prod(other.cols for other in self.factors[:k])
            yield left, factor, math.prod(other.rows for other in self.factors[k + 1 :])

    def _apply(self, x: Array, ring: Ring) -> Array:
        columns = x.shape[1]
        x = x.reshape(*(factor.cols for factor in self.factors), columns)
        for axis, factor in enumerate(self.factors):
            lines = np.moveaxis(x, axis, 0)
            result = factor._apply(lines.reshape(factor.cols, math.prod(lines.shape[1:])), ring)
            x = np.moveaxis(result.reshape(factor.rows, *lines.shape[1:]), 0, axis)
        return x.reshape(self.rows, columns)

    def _map(self, change: Callable[[Formula], Formula]) -> Formula:
        return kron(*map(change, self.factors))

    def _inverse(self) -> Formula:
        return self._map(lambda factor: factor.inverse())

    def _written(self, style: Style, top: bool = False) -> str:
        return joined((factor._written(style) for factor in self.factors), style.kron, top)


@dataclass(frozen=True)
class DirectSum(Formula):
    parts: tuple[Formula, ...]

    @cached_property
    def shape(self) -> tuple[int, int]:
        return sum(part.rows for part in self.parts), sum(part.cols for part in self.parts)

    def _apply(self, x: Array, ring: Ring) -> Array:
        pieces = np.split(x, np.cumsum([part.cols for part in self.parts[:-1]]))
        return np.concatenate([p._apply(y, ring) for p, y in zip(self.parts, pieces, strict=True)])

    def _map(self, change: Callable[[Formula], Formula]) -> Formula:
        return DirectSum(tuple(map(change, self.parts)))

    def _inverse(self) -> Formula:
        return self._map(lambda part: part.inverse())

    def _written(self, style: Style, top: bool = False) -> str:
        return joined((part._written(style) for part in self.parts), style.plus, top)


@dataclass(frozen=True)
class Block(Formula):
    blocks: tuple[tuple[Formula, ...], ...]

    @cached_property
    def shape(self) -> tuple[int, int]:
        return sum(row[0].rows for row in self.blocks), sum(top.cols for top in self.blocks[0])

    @property
    def T(self) -> Formula:
        return Block(tuple(zip(*self.blocks, strict=True)))._map(lambda entry: entry.T)

    def _apply(self, x: Array, ring: Ring) -> Array:
        pieces = np.split(x, np.cumsum([top.cols for top in self.blocks[0][:-1]], dtype=int))
        terms = ([b._apply(y, ring) for b, y in zip(r, pieces, strict=True)] for r in self.blocks)
        return np.concatenate([sum(row[1:], row[0]) for row in terms])

    def _map(self, change: Callable[[Formula], Formula]) -> Formula:
        return Block(tuple(tuple(map(change, row)) for row in self.blocks))

    def _written(self, style: Style, top: bool = False) -> str:
        rows = (", ".join(entry._written(style, True) for entry in row) for row in self.blocks)
        return f"[{'; '.join(rows)}]"


@dataclass(frozen=True)
class DisjointSum(Formula):
    """A sum of parts that divide the rows among them, and the columns too."""

    parts: tuple[Formula, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return self.parts[0].shape

    def _apply(self, x: Array, ring: Ring) -> Array:
        first, *rest = (part._apply(x, ring) for part in self.parts)
        return sum(rest, first)

    def _map(self, change: Callable[[Formula], Formula]) -> Formula:
        return DisjointSum(tuple(map(change, self.parts)))

    def _written(self, style: Style, top: bool = False) -> str:
        return style.atom("Sparse", *self.shape)


@dataclass(frozen=True)
class Realified(Formula):
    """The real matrix [[Re A, -Im A], [Im A, Re A]]: A on real, then imaginary, parts."""

    child: Formula

    @cached_property
    def shape(self) -> tuple[int, int]:
        return 2 * self.child.rows, 2 * self.child.cols

    @property
    def T(self) -> Formula:
        return Realified(self.child.conj().T)

    def conj(self) -> Formula:
        return self

    def _apply(self, x: Array, ring: Ring) -> Array:
        i = ring.number(root(4, -1))

        def on_real(y: Array) -> Array:
            z = self.child._apply(y[: self.child.cols] + y[self.child.cols :] * i, ring)
            return np.concatenate([ring.real(z), ring.imag(z)])

        result: Array = on_real(ring.real(x)) + on_real(ring.imag(x)) * i
        return result

    def _map(self, change: Callable[[Formula], Formula]) -> Formula:
        return replace(self, child=change(self.child))

    def _inverse(self) -> Formula:
        return Realified(self.child.inverse())

    def _written(self, style: Style, top: bool = False) -> str:
        return style.realified.format(self.child._written(style, True))


def _formulas(items: Iterable[Any], operation: str) -> tuple[Formula, ...]:
    formulas = tuple(items)
    if not formulas:
        raise ValueError(f"{operation} needs at least one formula")
    for item in formulas:
        if not isinstance(item, Formula):
            raise TypeError(f"{operation} takes formulas, not {type(item).__name__}")
    return formulas


def compose(*factors: Formula) -> Formula:
    """The product of the factors."""
    flat: list[Formula] = []
    for left, right in pairwise(factors):
        if left.cols != right.rows:
            raise ValueError(
                f"cannot multiply a {left.rows}×{left.cols} by a {right.rows}×{right.cols} matrix"
            )
    for factor in factors:
        if type(factor) is not I:
            flat += factor.factors if isinstance(factor, Product) else [factor]
    return Product(tuple(flat)) if len(flat) > 1 else (flat or factors)[0]


def kron(*factors: Formula) -> Formula:
    """The Kronecker product of the factors."""
    flat: list[Formula] = []
    for factor in _formulas(factors, "kron"):
        for part in factor.factors if isinstance(factor, Kronecker) else (factor,):
            if type(part) is I and flat and type(flat[-1]) is I:
                flat[-1] = I(flat[-1].rows * part.n)
            elif type(part) is not I or part.n > 1:
                flat.append(part)
    return Kronecker(tuple(flat)) if len(flat) > 1 else (flat or [I(1)])[0]


def direct_sum(*parts: Formula) -> Formula:
    """The block-diagonal matrix of the parts."""
    return DirectSum(parts) if len(_formulas(parts, "direct_sum")) > 1 else parts[0]


def block(rows: Sequence[Sequence[Formula]]) -> Formula:
    """The block matrix with these rows of formulas."""
    blocks = tuple(_formulas(row, "a row of block") for row in rows)
    if len({len(row) for row in blocks}) != 1:
        raise ValueError("block needs one or more rows, all with the same number of formulas")
    for i, row in enumerate(blocks):
        for j, entry in enumerate(row):
            if entry.shape != (row[0].rows, blocks[0][j].cols):
                raise ValueError(
                    f"block ({i}, {j}) is {entry.rows}×{entry.cols}, but its row and column "
                    f"call for {row[0].rows}×{blocks[0][j].cols}"
                )
    return Block(blocks)


def dense(rows: Any) -> Formula:
    """The matrix with these rows of numbers."""
    if not len(rows) or len({len(row) for row in rows}) != 1 or not len(rows[0]):
        raise ValueError("dense needs one or more rows, all of the same nonzero length")
    return Dense((len(rows), len(rows[0])), tuple(exact(entry) for row in rows for entry in row))


publish("fftgen.algebra", [Formula, I, block, dense, direct_sum, kron])
