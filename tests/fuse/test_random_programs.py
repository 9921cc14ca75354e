"""Random programs do the same with and without `fuse`."""

import warnings

import numpy as np
import pytest

import fftgen
from tests.fuse.programs import arguments_of, program_of


def outcome(function, source, seed, is_exact):
    """All the arrays that can be seen afterwards, and all else that has happened."""
    *arrays, state = arguments_of(seed, is_exact)
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            results, error = function(*arrays, state), None
        except (ValueError, TypeError, IndexError, OverflowError) as each:
            results, error = (), repr(each)
    arrays = [*results, *arrays, state.u]
    told = [(str(each.message), each.lineno) for each in caught if each.filename[0] == "<"]
    # The warning of `diff` comes from the program's line, and not from one inside NumPy.
    told = [each for each in told if "np.diff" not in source.splitlines()[each[1] - 1]]
    # A small array is cast at once, so that warning may pass those of pending arithmetic.
    told.sort(key=lambda each: each[0].startswith("Casting complex"))
    forms = [(type(x), x.dtype, x.shape, x.flags.writeable) for x in arrays]
    aliases = [(x is y, np.may_share_memory(x, y)) for x in arrays for y in arrays]
    return arrays, (error, state.log, told, forms, aliases)


def check(seed, is_exact, workers=None):
    function, source = program_of(seed, is_exact)
    expected, wanted = outcome(function, source, seed, is_exact)
    actual, found = outcome(fftgen.fuse(function, workers=workers), source, seed, is_exact)
    for each, other in zip(found, wanted):
        assert each == other, source
    for x, y in zip(actual, expected):
        if is_exact:
            for part, other in ((x.real, y.real), (x.imag, y.imag)):
                assert np.array_equal(part, other, equal_nan=True), source
                assert np.all((np.signbit(part) == np.signbit(other)) | np.isnan(part)), source
        else:
            # Each of up to fourteen lines, and thirty rounds of a loop, adds its rounding.
            size = max(1, *(abs(each).max() for each in expected))
            assert np.sqrt(np.mean(abs(x - y) ** 2)) <= 8 * np.finfo(float).eps * size, source


@pytest.mark.parametrize("is_exact", [True, False])
@pytest.mark.parametrize("start", range(0, 200, 50))
def test_a_sample(start, is_exact):
    for seed in range(start, start + 50):
        check(seed, is_exact)


@pytest.mark.parametrize("is_exact", [True, False])
def test_with_threads(is_exact, eager_threads):
    for seed in range(200, 240):
        check(seed, is_exact, workers=2)


@pytest.mark.slow
@pytest.mark.parametrize("is_exact", [True, False])
@pytest.mark.parametrize("start", range(1000, 6000, 1000))
def test_many(start, is_exact):
    for seed in range(start, start + 1000):
        check(seed, is_exact)
