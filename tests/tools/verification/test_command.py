"""What `fftgen verify` prints, and its exit status."""

import pytest

from fftgen._model.target import TARGETS
from fftgen._pipeline.host import missing_features
from fftgen._tools.cli import main, verify
from fftgen._tools.verification import interpreter
from fftgen.lowering.codelets.building import codelet


@pytest.fixture
def run(capsys):
    def run(arguments):
        status = main(["verify", *arguments.split()])
        return status, " ".join(capsys.readouterr().out.split())

    return run


@pytest.mark.parametrize("arguments", ["12", "4x6 --kind irfft --dtype float32 --batch 2"])
def test_a_correct_kernel(run, arguments):
    status, text = run(f"--size {arguments}")
    assert status == 0
    assert "exact check passed" in text
    assert "compiled kernel passed: relative L2 error" in text
    assert "not established" in text


def test_a_target_that_does_not_run_here_gets_the_exact_check(run):
    name = next(name for name, target in TARGETS.items() if missing_features(target))
    status, text = run(f"--size 4096 --target {name}")
    assert status == 0
    assert "passed: all 8192 output scalars" in text
    assert "not run: this CPU lacks" in text


def test_a_seed_repeats_the_draw(run):
    assert run("--size 4 --no-compile --seed 3") == run("--size 4 --no-compile --seed 3")
    assert run("--size 4 --no-compile") != run("--size 4 --no-compile")


def test_a_wrong_program_fails(run, monkeypatch):
    def without_subtraction(routine, machine):
        code = codelet(routine, machine)
        return [node._replace(operation=node.operation.replace("sub", "add")) for node in code]

    monkeypatch.setattr(interpreter, "codelet", without_subtraction)
    status, text = run("--size 12")
    assert status == 1
    assert "exact check FAILED" in text
    assert "established" not in text


@pytest.mark.parametrize("factor", [1 + 1e-12, float("nan")])
def test_an_inaccurate_kernel_fails(run, monkeypatch, factor):
    reference = verify.reference
    monkeypatch.setattr(verify, "reference", lambda *given: reference(*given) * factor)
    status, text = run("--size 12")
    assert status == 1
    assert "exact check passed" in text
    assert "compiled kernel FAILED" in text
