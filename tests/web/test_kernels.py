"""`fftgen build` and `fftgen verify` for the target wasm."""

import sys
from pathlib import Path

import numpy as np
import pytest

from fftgen._building.web import kernels
from tests.tools.cli.conftest import command  # noqa: F401

# ruff: noqa: F811

KINDS = [
    "--size 1",
    "--size 30x16 --kind ifft --norm ortho",
    "--size 4099 --dtype complex64",
    "--size 512 --kind rfft --dtype float32 --window hann --output magnitude",
    "--size 45 --kind irfft --dtype float32 --batch 5",
    "--size 24 --kind hfft",
    "--size 8x8 --kind dct2 --dtype float32 --batch 3",
    "--size 33 --kind dst1",
    "--size 64 --kind dct4 --dtype float32",
    "--size 20 --kind dht",
    "--size 48 --kind dft3 --tables computed",
    "--size 256 --kind intt --modulus 8380417 --negacyclic",
]


def samples(length):
    return np.arange(length) ** 2 % 65521 % 23 - 11.0


@pytest.mark.web
def test_a_kernel_from_javascript(result_of, assert_close):
    found = result_of("kernels")
    spectra = (samples(n).view(complex).astype(np.clongdouble) for n in (2048, 6002))
    assert_close(np.float32(found["complex"]).view(np.complex64), np.fft.fft(next(spectra)))
    assert_close(np.float64(found["inverse"]), np.fft.irfft(next(spectra)))
    x = 1, 2, -3, 2**62
    assert found["residues"] == [sum(x[j] * 4 ** (j * k) for j in range(4)) % 17 for k in range(4)]
    assert found["consistent"] == [True, True]
    assert found["errors"] == [
        "RangeError: forward: the input must have length 2048 "
        "(1024 complex numbers, interleaved), not 1024",
        "TypeError: forward: the input must be a Float32Array, not Float64Array",
        "TypeError: forward: the input must be a Float32Array, not Array",
        "TypeError: forward: the input must be a Float32Array, not undefined",
        "RangeError: inverse: the output must have length 6000 (6000 numbers), not 6002",
    ]


@pytest.mark.web
@pytest.mark.parametrize("options", KINDS)
def test_every_kind_is_built_and_checked_in_node(command, options):
    status, out, _ = command(f"build --target wasm --name k {options}")
    assert status == 0 and "for wasm" in out
    assert "relative to a long double reference" in out or "all outputs equal" in out
    suffixes = {path.name.removeprefix("k.") for path in Path("generated").iterdir()}
    assert suffixes == {"c", "h", "wasm", "mjs", "d.mts"}
    assert "--target wasm" in Path("generated/k.mjs").read_text()


@pytest.mark.web
@pytest.mark.parametrize(
    "options",
    [
        "--size 96 --kind rfft --dtype float32",
        "--size 50 --taps 7",
        "--formula kron(DFT(4),I(2))",
        "--size 16 --kind ntt --modulus 97",
    ],
)
def test_verify_runs_the_module(command, options):
    status, out, _ = command(f"verify --target wasm {options}")
    assert status == 0 and out.count("passed") == 2


@pytest.mark.web
def test_a_wrong_module_is_noticed(command, monkeypatch):
    true = kernels.render
    monkeypatch.setattr(kernels, "render", lambda *a, **k: true(*a, **k).replace("  run();", ""))
    status, _, err = command("build --target wasm --size 16")
    assert status == 1 and "wrong results" in err and not [*Path().rglob("*.wasm")]
    status, out, _ = command("verify --target wasm --size 16")
    assert status == 1 and "FAILED" in out


@pytest.mark.web
def test_it_builds_again_and_without_node(command, monkeypatch):
    assert command("build --target wasm --size 8").status == 0
    monkeypatch.setenv("PATH", "")
    for name in ("build", "verify"):
        status, out, _ = command(f"{name} --target wasm --size 8")
        assert status == 0 and "not run: node is not installed" in out


@pytest.mark.parametrize("name", ["k.wasm", "k.mjs", "k.d.mts"])
def test_a_users_file_is_not_overwritten(command, name):
    Path(name).write_text("mine")
    status, _, err = command("build --target wasm --size 8 --name k --out .")
    assert status == 1 and "fftgen did not" in err
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--size 8 --dtype longdouble", "no long double"),
        ("--size 2^27", "1 GiB"),
        ("--size 8 --effort measure", "leave out --effort"),
    ],
)
def test_what_cannot_be_built_is_a_wrong_call(command, options, words):
    status, _, err = command(f"build --target wasm {options}")
    assert status == 2 and words in err


def test_without_the_compiler_there_is_only_the_c(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "ziglang", None)
    status, _, err = command("build --target wasm --size 64")
    assert status == 1 and "pip install" in err and not [*Path().iterdir()]
    assert command("build --target wasm --size 64 --no-compile").status == 0
    assert {path.suffix for path in Path("generated").iterdir()} == {".c", ".h"}


@pytest.mark.web
def test_a_module_goes_with_the_kernel_that_it_was_made_of(command):
    def suffixes_after(options):
        assert command(f"build --target wasm --name z {options}").status == 0
        return {path.suffix for path in Path("generated").iterdir()}

    everything = suffixes_after("--size 16")
    assert suffixes_after("--size 16 --no-compile") == everything > {".wasm", ".mjs"}
    Path("generated/z.d.mts").write_text("// my own")
    assert suffixes_after("--size 32 --no-compile") == {".c", ".h", ".mts"}
