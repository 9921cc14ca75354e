"""Formulas, algebras and their elements as text and as LaTeX."""

import pytest

from fftgen.algebra import DCT, DFT, DST, I, L, PolynomialAlgebra, T, block, direct_sum, kron
from fftgen.algebra.formulas.operators import text
from fftgen.algebra.formulas.tags import Codelet, Copy

COOLEY_TUKEY = L(6, 3) @ kron(I(2), DFT(3)) @ T(6, 3) @ kron(DFT(2), I(3))
CYCLIC = PolynomialAlgebra([-1, 0, 0, 1])


@pytest.mark.parametrize(
    ("thing", "expected"),
    [
        (COOLEY_TUKEY, "L(6,3)·(I(2) ⊗ DFT(3))·T(6,3)·(DFT(2) ⊗ I(3))"),
        (direct_sum(DFT(2, 3), DST(2, 1)), "DFT-3(2) ⊕ DST-1(2)"),
        (block([[I(2), DFT(2)], [DFT(2), I(2)]]), "[I(2), DFT(2); DFT(2), I(2)]"),
        (DCT(4).T, "DCT-2(4)ᵀ"),
        ((DFT(4) @ T(4, 2)).conj(), "DFT(4)*·T(4,2)*"),
        (Codelet(COOLEY_TUKEY, DFT(6)) @ Copy(6), "DFT(6)"),
        (CYCLIC, "C[s]/(s^3 - 1)"),
        (PolynomialAlgebra([2j, 1 + 3j, 2]), "C[s]/(s^2 + (0.5 + 1.5i)·s + i)"),
        (PolynomialAlgebra([1, 0, 1], [[1], [1, 1]]), "C[s]/(s^2 + 1) in basis (1, s + 1)"),
        (PolynomialAlgebra([1, 0, 1], [[1], [1, 1]]).element([2, -1]), "2·b_0(s) - b_1(s)"),
        (CYCLIC.element([1, -1, 2.5]), "2.5·s^2 - s + 1"),
        (CYCLIC.element([0, 0, 0]), "0"),
        (DFT(8).model(), "C[s]/(s^8 - 1)"),
        (DCT(8, 4).model(), "C[s]/(T_8(s)) in basis V, scaled"),
        (DCT(8, 2).model(), "C[s]/(V_8(s) - V_7(s)) in basis V, scaled"),
        (
            CYCLIC.decompose([-1, 0, 0, 1], [0, 1]),
            "C[s]/(s^3 - 1) → C[s]/(s - 1) ⊕ C[s]/(s - w_3) ⊕ C[s]/(s - w_3^2)",
        ),
    ],
)
def test_text(thing, expected):
    assert str(thing) == expected


def test_ascii():
    formula = kron(DCT(2).T, I(2)) @ direct_sum(DFT(2).conj(), I(2))
    assert text(formula, ascii_only=True) == "(DCT-2(2)' (x) I(2)) * (conj(DFT(2)) (+) I(2))"


@pytest.mark.parametrize(
    ("thing", "expected"),
    [
        (kron(DFT(2, 3), I(12)), r"$\mathrm{DFT\text{-}3}_{2} \otimes \mathrm{I}_{12}$"),
        (DFT(12).model(), r"$\mathbb{C}[s]/(s^{12} - 1)$"),
        (DCT(12, 3).model().algebra, r"$\mathbb{C}[s]/(T_{12}(s))\text{ in basis }T$"),
        (CYCLIC.element([2e-12, 3, 0]), r"$3\,s + 2\times 10^{-12}$"),
    ],
)
def test_latex(thing, expected):
    assert thing._repr_latex_() == expected
