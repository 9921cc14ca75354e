"""`fftgen explain` tells the truth about the plan, in every format."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import fftgen
from fftgen._generator.planner.tree import CODELET, formula_of, node
from fftgen._ir.kind import KINDS
from fftgen._tools.cli import main
from fftgen._tools.explanation import algebras
from fftgen._tools.explanation.pictures import Network, constant
from fftgen.algebra import DCT, DFT, DST, PolynomialAlgebra

SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture
def explain(capsys):
    def run(arguments, format="text"):
        assert main(["explain", *arguments.split(), "--format", format]) == 0
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("radices", [None, (3, 4)])
def test_it_is_the_plan_that_runs(explain, radices):
    told = json.loads(explain("--size 12" + " --radices 3,4" * bool(radices), "json"))
    plan = fftgen.plan(12, radices=radices)
    assert told["formula"] == str(plan.formula)
    assert told["flops"] == plan.flops._asdict()
    assert sum(one["flops"]["adds"] for one in told["passes"]) == plan.flops.adds
    assert told["chosen_by"] == ("the given radices" if radices else "the cost model")


def test_it_is_the_built_in_passes_where_a_plan_takes_those(explain):
    told, plan = json.loads(explain("--size 2^22", "json")), fftgen.plan(2**22)
    assert "built-in" in told["title"] and "built-in" in repr(plan)
    assert told["formula"] == str(plan.formula)


def test_text(explain):
    text = explain("--size 12 --radices 3,4 --target sse2")
    assert "C[s]/(s^12 - 1) → ⊕_(j<4) C[s]/(s^3 - w_4^j)" in text
    assert "C[s]/(s^4 - 1) → C[s]/(s^2 - 1) ⊕ C[s]/(s^2 + 1)" in text
    assert "├─ DFT(4): codelet" in text
    assert "└─ DFT(3): codelet" in text
    assert re.search(r"twiddle, DFT\(4\) +work", text)


def test_the_other_candidates_lost(explain):
    (axis,) = json.loads(explain("--size 1024 --target avx2", "json"))["axes"]
    times = [axis["estimate_ns"], *(rival["estimate_ns"] for rival in axis["rivals"])]
    assert len(times) > 1
    assert times == sorted(times)
    assert axis["tree"] not in [rival["tree"] for rival in axis["rivals"]]


def test_a_million_points_stay_readable(explain):
    lines = explain("--size 1048576 --target avx2").splitlines()
    assert len(lines) < 150
    assert max(map(len, lines)) <= 120
    picture = ElementTree.fromstring(explain("--size 1048576 --target avx2", "svg"))
    assert max(int(picture.get("width")), int(picture.get("height"))) < 2000


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_in_two_dimensions(explain, kind):
    arguments = f"--size 3x8 --batch 2 --norm ortho --kind {kind} --target sse2"
    assert {axis["axis"] for axis in json.loads(explain(arguments, "json"))["axes"]} == {1, 2}
    assert "along axis 2" in explain(arguments)
    picture = ElementTree.fromstring(explain(arguments, "svg"))
    for label in picture.iter(f"{SVG}text"):
        assert 0 < int(label.get("x")) < int(picture.get("width"))
        assert 0 < int(label.get("y")) < int(picture.get("height"))


@pytest.mark.parametrize(
    "arguments",
    [
        "48",
        "67 --kind idct2",
        "4x6 --kind irfft",
        "6 --kind idft4",
        "19",
        "4 --kind dct4 --few-products",
    ],
)
def test_latex_parses(explain, arguments):
    parser = pytest.importorskip("matplotlib.mathtext").MathTextParser("path")
    document = explain(f"--size {arguments} --target sse2", "latex")
    assert document.isascii()
    assert document.count("{") == document.count("}")
    assert sorted(re.findall(r"\\begin(\{\w+\})", document)) == sorted(
        re.findall(r"\\end(\{\w+\})", document)
    )
    pieces = document.replace(r"\allowbreak", "").split("$")
    assert not re.search(r"(?<!\\)[_^]", "".join(pieces[::2]))
    for formula in set(pieces[1::2]):
        parser.parse(f"${formula}$")


def test_the_picture_has_the_butterflies(explain):
    picture = ElementTree.fromstring(explain("--size 8 --radices 8", "svg"))
    labels = [label.text for label in picture.iter(f"{SVG}text")]
    assert {"C[s]/(s⁸ - 1)", "w₈", "w₈³", "-i"} <= set(labels)
    assert [text for text in labels if text[0] == "X"] == [f"X{k}" for k in range(8)]
    assert len(list(picture.iter(f"{SVG}circle"))) == 8 + 3 * 8


@pytest.mark.parametrize(
    ("transform", "tree"),
    [
        *((DFT(n), CODELET) for n in range(2, 17)),
        (DFT(8, 4, 1), CODELET),
        (DFT(12), node("four_step", 3, CODELET, CODELET)),
        (DFT(5), node("rader", 4, CODELET)),
        (DFT(3), node("bluestein", 8, CODELET)),
    ],
)
def test_the_network_that_is_drawn_computes_the_transform(transform, tree):
    network = Network(formula_of(transform, tree))
    values = list(np.eye(transform.n))
    for each in network.nodes[transform.n :]:
        assert all(network.nodes[wire.node].column < each.column for wire, _ in each.terms)
        values.append(sum(values[wire.node] * wire.factor * w for wire, w in each.terms))
    outputs = [values[wire.node] * wire.factor for wire in network.outputs]
    np.testing.assert_allclose(outputs, transform.matrix(), rtol=0, atol=8 * np.finfo(float).eps)
    assert len({(each.row, each.column) for each in network.nodes}) == len(network.nodes)


def test_constants_are_named():
    values = [-1j, np.exp(-2j * np.pi * 3 / 16), -0.5, 0.25 - 2j]
    assert [*map(constant, values)] == ["-i", "w₁₆³", "-0.5", "0.25-2i"]


@pytest.mark.parametrize("kind", [DFT, DCT, DST])
@pytest.mark.parametrize("type", [1, 2, 3, 4])
def test_the_algebras_are_those_of_the_signal_models(kind, type):
    s = Polynomial([0, 1])
    names = {"s": s, "T_0": s**0, "T_1": s, "U_0": s**0, "U_1": 2 * s}
    for family in "TU":
        for n in range(2, 7):
            names[f"{family}_{n}"] = 2 * s * names[f"{family}_{n - 1}"] - names[f"{family}_{n - 2}"]
    written = algebras.plain(algebras.algebra(kind(6, type)))
    modulus, basis = re.fullmatch(r"C\[s\]/\((.*)\)(?: in basis (.))?", written).groups("monomial")
    modulus = eval(modulus.replace("(s)", "").replace("^", "**").replace("·", "*"), names)
    assert PolynomialAlgebra(modulus, basis) == kind(6, type).model().algebra


def test_wrong_radices_are_a_wrong_call(capsys):
    assert main(["explain", "--size", "12", "--radices", "5,2"]) == 2
    assert "multiply to" in capsys.readouterr().err


@pytest.mark.parametrize(("kind", "length"), [("dct1", 59), ("idst1 --norm ortho", 61)])
def test_wrong_radices_of_type_1_are_told_the_length_that_counts(kind, length, capsys):
    assert main(f"explain --size 60 --radices 6,10 --kind {kind}".split()) == 2
    assert f"= 60, not to the length {length} of the DFT" in capsys.readouterr().err


def test_it_says_what_is_transposed_and_shows_small_matrices(explain):
    text = explain("--size 12 --radices 3,4 --target sse2") + explain("--size 8 --radices 8")
    assert "transpose of what `decompose` derives" in text
    assert "Dense(2) = [1, 1; 1, -0.5]" in text
    assert "Phase(4) = diag(w_8^(ab)) for a = 1, 3 and, for each, b = 0, 1" in text


def test_the_algebras_of_few_products(explain):
    text = explain("--size 8 --kind dct2 --radices 8 --few-products")
    assert "C[s]/(T_4(s) - cos(π/4)) ⊕ C[s]/(T_4(s) - cos(3π/4))" in text
    text = explain("--size 5 --radices 5 --few-products")
    assert "Q[t]/Φ_1(t) ⊕ Q[t]/Φ_2(t) ⊕ Q[t]/Φ_4(t)" in text


@pytest.mark.parametrize(
    "problem",
    [
        *(f"{n} --kind {kind}" for n in (7, 134) for kind in ("irfft", "dct1", "dst4", "dht")),
        "134 --kind rfft --window hann --output power",
        "16 --kind dct3 --norm ortho --radices 16 --few-products",
    ],
)
def test_the_manual_has_every_name(explain, problem):
    docs = Path(__file__).parents[3] / "docs"
    glossary = " ".join((docs / page).read_text("utf-8") for page in ("explain.md", "algebra.md"))
    names = set(re.findall(r"\b([A-Z][A-Za-z]{2,})(?:-\d)?\(", explain(f"--size {problem}")))
    assert names and not [name for name in names if not re.search(rf"`{name}[`(]", glossary)]
