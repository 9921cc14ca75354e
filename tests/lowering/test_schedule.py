"""What lowering makes of a formula: how many passes, how wide, and in how much memory."""

import math

import pytest

from fftgen._api.arguments import problem_of
from fftgen._model.target import TARGETS
from fftgen._pipeline.design import design_of
from fftgen._pipeline.planning import estimated
from fftgen.lowering import tables
from fftgen.lowering.program import butterflies, calls


def program_of(shape, radices=None, target="avx512", specialized=True, **options):
    problem, target = problem_of(shape, **options), TARGETS[target]
    choice = estimated(problem, target, radices, specialized=specialized)
    return design_of(problem, target, choice).program


@pytest.mark.parametrize("kind", ["fft", "ifft", "dft4"])
def test_permutations_twiddles_and_scaling_are_no_passes(kind):
    program = program_of(1024, [8, 8, 16], kind=kind, norm="ortho")
    assert [call.routine.inputs for call, _ in calls(program.nodes)] == [16, 16, 32]


@pytest.mark.parametrize("target", ["avx512", "avx2", "sse2", "neon"])
@pytest.mark.parametrize("n", [1000, 3125, 1009])
def test_arithmetic_is_on_vectors_where_the_width_does_not_divide(n, target):
    work = {False: 0, True: 0}
    for call, repeats in calls(program_of(n, target=target).nodes):
        if call.routine.operations:
            work[call.routine.lanes > 1] += repeats * butterflies(call) * call.routine.inputs
    assert work[True] > 20 * work[False]


@pytest.mark.parametrize("dtype", ["complex64", "complex128"])
@pytest.mark.parametrize(
    ("shape", "kind", "share"),
    [
        ((2**24,), "fft", 1.25),
        ((2**24,), "rfft", 1.25),
        ((256, 256, 256), "fft", 0.1),
        ((4096, 4096), "ifft", 0.1),
    ],
)
def test_memory_beyond_input_and_output(shape, kind, share, dtype):
    program = program_of(shape, specialized=False, kind=kind, axes=None, dtype=dtype)
    scalars = program.work + program.local + tables.extent(program.tables)
    assert scalars <= share * math.prod(shape) * (1 if kind == "rfft" else 2)
