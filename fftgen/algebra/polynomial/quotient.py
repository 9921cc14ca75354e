"""The polynomial algebra C[s]/P(s) with a basis, its elements and its decompositions.

Every matrix here has the columns b_n(s)·x for some x, which the recurrence of the basis gives.
What differs is how s acts: on coordinates modulo a polynomial, or on values at the zeros.
"""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyder

from fftgen._forking.caching import cached_property
from fftgen._pickles import Pickled, publish
from fftgen.algebra.formulas.chebyshev import Skew, base_change
from fftgen.algebra.formulas.operators import Formula, I, direct_sum, kron
from fftgen.algebra.formulas.rings import Array
from fftgen.algebra.polynomial import notation, polynomials, precise, recognition
from fftgen.algebra.polynomial.bases import CHEBYSHEV, read_basis, read_polynomial


def check_degree(degree: int) -> None:
    if degree < 1:
        raise ValueError("the modulus must have a degree of at least 1")
    if degree > precise.MAX_DEGREE:
        raise ValueError(
            f"a polynomial algebra has a degree of at most {precise.MAX_DEGREE}, not {degree}"
        )


class PolynomialAlgebra(Pickled):
    """C[s]/P(s): the polynomials of degree below deg P, multiplied modulo P.

    A polynomial is its coefficients from the constant term up, or one of `numpy.polynomial`.
    `basis` is "monomial", a kind of Chebyshev polynomials ("T", "U", "V", "W"), or a list of
    deg P independent polynomials.
    """

    def __init__(self, modulus: Any, basis: Any = "monomial") -> None:
        coefficients = read_polynomial(modulus)
        check_degree(len(coefficients) - 1)
        self._modulus = polynomials.monic(coefficients)
        self._basis = read_basis(basis, self.degree)
        self._given_zeros: Array | None = None

    @classmethod
    def from_zeros(cls, zeros: Iterable[Any], basis: Any = "monomial") -> PolynomialAlgebra:
        """The algebra whose modulus has these zeros. Its transforms keep their order."""
        points = precise.vector(zeros, "zeros")
        check_degree(len(points))
        algebra = cls(polynomials.with_zeros(points), basis)
        if not any(precise.negligible(a - b) for a, b in combinations(points, 2)):
            algebra._given_zeros = points
        return algebra

    @property
    def degree(self) -> int:
        """The degree of P, which is the dimension of the algebra."""
        return len(self._modulus) - 1

    @property
    def modulus(self) -> Array:
        """The coefficients of P from the constant term up, scaled so that the last is 1."""
        return precise.rounded(self._modulus)

    def zeros(self) -> Array:
        """The zeros α_k of P, which must be distinct.

        Unless they were given, they descend if all are real, and else go clockwise from the
        positive real axis.
        """
        return precise.rounded(self._zeros)

    def element(self, coordinates: Iterable[Any]) -> Element:
        """The element Σ coordinates[n]·b_n(s)."""
        return Element(self, self._vector(coordinates, "coordinates"))

    def reduce(self, polynomial: Any) -> Element:
        """The element that a polynomial of any degree is, modulo P."""
        rest = polynomials.remainder(read_polynomial(polynomial), self._modulus)
        rest = np.concatenate([rest, precise.filled(self.degree - len(rest))])
        return Element(self, self._basis.from_family(self._basis.family.expand(rest)))

    def polynomial_transform(self, scaling: Iterable[Any] | None = None) -> Formula:
        """The matrix [b_n(α_k)], with row k multiplied by `scaling[k]` if that is given."""
        if scaling is None:
            return precise.as_formula(self._values)
        factors = self._vector(scaling, "scaling")
        if not all(factors):
            raise ValueError("scaling must not contain a zero")
        return precise.as_formula(self._values * factors[:, None])

    def filter_matrix(self, h: Element | Iterable[Any]) -> Formula:
        """The matrix of multiplication by h: coordinates, or an element in any basis."""
        return precise.as_formula(self._multiplication(self._coordinates(h)))

    def frequency_response(self, h: Element | Iterable[Any]) -> Array:
        """The values h(α_k): the diagonal to which a polynomial transform takes h's matrix."""
        return precise.rounded(self._values @ self._coordinates(h))

    def factor(self, *factors: Any) -> Decomposition:
        """The step to C[s]/Q ⊕ C[s]/R ⊕ …, for P = Q·R·… with coprime factors.

        A factor is an algebra, or a polynomial. That gets this algebra's basis if the basis has
        a name, and else the monomials.
        """
        summands = tuple(
            factor if isinstance(factor, PolynomialAlgebra) else self._sibling(factor)
            for factor in factors
        )
        moduli = [summand._modulus for summand in summands]
        if not polynomials.multiply_to(moduli, self._modulus):
            raise ValueError(f"the factors do not multiply to the modulus of {self}")
        for (i, q), (j, r) in combinations(enumerate(moduli), 2):
            if len(common := polynomials.gcd(q, r)) > 1:
                raise ValueError(
                    f"factors {i} and {j} are not coprime: "
                    f"both are multiples of {notation.polynomial(common)}"
                )
        return Decomposition(self, summands, _twiddled=False)

    def decompose(self, outer: Any, inner: Any) -> Decomposition:
        """The step to ⊕ C[s]/(R(s) - γ_i), for P = Q(R(s)) and the zeros γ_i of Q.

        `outer` is Q and `inner` is R. The summands get their bases as in `factor`. For
        s^n - 1 this derives decimation in frequency, whose transpose is decimation in time.
        """
        q, r = read_polynomial(outer), read_polynomial(inner)
        if min(len(q), len(r)) > 1 and (len(q) - 1) * (len(r) - 1) == self.degree:
            summands = tuple(
                self._sibling([r[0] - zero, *r[1:]]) for zero in self._sibling(q)._zeros
            )
            if polynomials.multiply_to([summand._modulus for summand in summands], self._modulus):
                return Decomposition(self, summands, _twiddled=True)
        raise ValueError(f"outer(inner(s)) is not the modulus of {self}")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, PolynomialAlgebra)
            and precise.same(self._modulus, other._modulus)
            and self._basis.equals(other._basis)
        )

    def __hash__(self) -> int:
        return hash((self.degree, self._basis.family))

    def __repr__(self) -> str:
        return notation.algebra(self._modulus, self._basis)

    def _repr_latex_(self) -> str:
        return notation.latex(str(self))

    def _sibling(self, modulus: Any) -> PolynomialAlgebra:
        return PolynomialAlgebra(modulus, self._basis.family.name)

    def _vector(self, values: Iterable[Any], what: str) -> Array:
        vector = precise.vector(values, what)
        if len(vector) != self.degree:
            raise ValueError(f"{what} must have {self.degree} entries, not {len(vector)}")
        return vector

    def _coordinates(self, x: Element | Iterable[Any]) -> Array:
        if not isinstance(x, Element):
            return self._vector(x, "coordinates")
        if x.algebra == self:
            return x._precise
        if not precise.same(x.algebra._modulus, self._modulus):
            raise ValueError(f"an element of {x.algebra} is not in {self}")
        converted: Array = self._images(x.algebra) @ x._precise
        return converted

    @cached_property
    def _relation(self) -> Array:
        """P in the family of the basis, without its leading 1."""
        return polynomials.monic(self._basis.family.expand(self._modulus))[:-1]

    def _times_s(self, x: Array) -> Array:
        """Multiplication by s, on coordinates in the family of the basis."""
        shifted = self._basis.family.shifted(x)
        return shifted[:-1] - self._relation * shifted[-1] if shifted[-1] else shifted[:-1]

    def _multiplication(self, coordinates: Array) -> Array:
        basis = self._basis
        return basis.from_family(basis.multiples(basis.to_family(coordinates), self._times_s))

    def _images(self, source: PolynomialAlgebra) -> Array:
        """The matrix whose column n holds the coordinates, in this algebra, of the source's b_n."""
        one = np.concatenate([precise.filled(1, 1), precise.filled(self.degree - 1)])
        return self._basis.from_family(source._basis.multiples(one, self._times_s))

    @cached_property
    def _zeros(self) -> Array:
        if self._given_zeros is not None:
            return self._given_zeros
        common = polynomials.gcd(self._modulus, polyder(self._modulus))
        if len(common) > 1:
            raise ValueError(
                f"the modulus of {self} has repeated zeros, those of "
                f"{notation.polynomial(common)}, so it does not split into distinct linear factors"
            )
        units = np.eye(self.degree, dtype=object) * precise.mp.one
        return polynomials.simple_zeros(
            self._modulus, lambda: np.stack([*map(self._times_s, units)])
        )

    @cached_property
    def _skew(self) -> Skew | None:
        """The polynomial transform, if the modulus and the basis are those of a skew one."""
        if self._basis.family not in CHEBYSHEV:
            return None
        constant, *others, _ = polynomials.monic(CHEBYSHEV[0].expand(self._modulus))
        r = recognition.angle(-constant) if all(map(precise.negligible, others)) else None
        return Skew(self.degree, self._basis.family.name, r, scaled=False) if r else None

    @cached_property
    def _values(self) -> Array:
        return self._basis.multiples(precise.filled(self.degree, 1), lambda x: x * self._zeros)


@dataclass(frozen=True, eq=False, repr=False)
class Element(Pickled):
    """A member of a polynomial algebra, as its `element` and `reduce` make them.

    Elements and numbers add, subtract and multiply. The result has the left element's basis.
    An element has whole powers from 0 up.
    """

    algebra: PolynomialAlgebra
    _precise: Array

    # Or a NumPy scalar on the left would make an array of the result.
    __array_ufunc__ = None

    @property
    def coordinates(self) -> Array:
        """The coordinates in the algebra's basis."""
        return precise.rounded(self._precise)

    def _operand(self, other: Element | complex) -> Array:
        if isinstance(other, Element):
            return self.algebra._coordinates(other)
        return self.algebra.reduce([other])._precise

    def __add__(self, other: Element | complex) -> Element:
        if not isinstance(other, Element | numbers.Complex):
            return NotImplemented
        return Element(self.algebra, self._precise + self._operand(other))

    def __mul__(self, other: Element | complex) -> Element:
        if isinstance(other, Element):
            matrix = self.algebra._multiplication(self._precise)
            return Element(self.algebra, matrix @ self._operand(other))
        if not isinstance(other, numbers.Complex):
            return NotImplemented
        return Element(self.algebra, self._precise * precise.number(other))

    __radd__ = __add__
    __rmul__ = __mul__

    def __pow__(self, exponent: int) -> Element:
        if not isinstance(exponent, numbers.Integral):
            return NotImplemented
        if exponent < 0:
            raise ValueError(f"an element has only powers that are not negative, not {exponent}")
        power = self.algebra.reduce([1])
        for bit in f"{exponent:b}":
            power = power * power * self if bit == "1" else power * power
        return power

    def __neg__(self) -> Element:
        return Element(self.algebra, -self._precise)

    def __sub__(self, other: Element | complex) -> Element:
        return -(-self + other)

    def __rsub__(self, other: complex) -> Element:
        return -self + other

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Element)
            and precise.same(self.algebra._modulus, other.algebra._modulus)
            and precise.same(self._precise, self._operand(other))
        )

    def __hash__(self) -> int:
        return hash(self.algebra.degree)

    def __repr__(self) -> str:
        return notation.element(self._precise, self.algebra._basis)

    def _repr_latex_(self) -> str:
        return notation.latex(str(self))


@dataclass(frozen=True, repr=False)
class Decomposition(Pickled):
    """An algebra as a direct sum of smaller ones, as its `factor` and `decompose` make them.

    An algebra splits into one-dimensional ones at once, by its polynomial transform, or by way of
    its summands. Both ways agree up to the order of the zeros:

        transform = permutation · (⊕ transforms of the summands) · base change
    """

    algebra: PolynomialAlgebra
    summands: tuple[PolynomialAlgebra, ...]
    _twiddled: bool
    """Whether to read DFT ⊕ DFT-3 as one transform after twiddles, as for any other radix."""

    def base_change(self) -> Formula:
        """The CRT matrix: column n holds the coordinates of b_n in each summand in turn."""
        if skew := self._skew():
            k = len(self.summands)
            return kron(skew.outer(k), I(skew.n // k)) @ base_change(skew.basis, k, skew.n // k)
        images = [summand._images(self.algebra) for summand in self.summands]
        return recognition.square(np.concatenate(images))

    def transforms(self) -> Formula:
        """The direct sum of the polynomial transforms of the summands."""
        if skew := self._skew():
            return direct_sum(*skew.summands(len(self.summands)))
        blocks = [summand._values for summand in self.summands]
        return recognition.diagonal_blocks(blocks, self._twiddled)

    def permutation(self) -> Formula:
        """The permutation from the zeros of one summand after another to those of the algebra."""
        found = np.concatenate([summand._zeros for summand in self.summands])
        # The nearest and not the equal one, because factors given as floats are rounded.
        gaps = (found - zero for zero in self.algebra._zeros)
        sources = np.array([np.argmin(abs(gap.astype(complex))) for gap in gaps])
        if len(set(sources)) < len(sources):
            raise ValueError("the factors are too inexact to tell the zeros of the modulus apart")
        return recognition.permutation(sources)

    def formula(self) -> Formula:
        """The algebra's polynomial transform, as the product of the three steps."""
        return self.permutation() @ self.transforms() @ self.base_change()

    def _skew(self) -> Skew | None:
        """The algebra's transform, if this step is that by T_n = T_k(T_m)."""
        skew, k = self.algebra._skew, len(self.summands)
        if not skew or skew.n % k or not 1 < k < skew.n:
            return None
        are_usual = all(each._given_zeros is None for each in self.summands)
        return (
            skew
            if are_usual and [each._skew for each in self.summands] == skew.summands(k)
            else None
        )

    def __repr__(self) -> str:
        return f"{self.algebra} → {' ⊕ '.join(map(str, self.summands))}"

    def _repr_latex_(self) -> str:
        return notation.latex(str(self))


publish("fftgen.algebra", [PolynomialAlgebra, Element, Decomposition])
