"""pytest-benchmark: each size is a group in which a plan, a plain call and numpy.fft meet."""

import numpy as np
import pytest

import fftgen


@pytest.mark.parametrize("library", ["fftgen.plan", "fftgen", "numpy.fft"])
@pytest.mark.parametrize(
    ("kind", "size"), [("fft", 64), ("fft", 1024), ("fft", 1009), ("fft", 65536), ("rfft", 48000)]
)
def test_transform(benchmark, kind, size, library):
    x = np.random.default_rng(0).standard_normal(size).astype(complex if kind == "fft" else float)
    expected = getattr(np.fft, kind)(x.astype(np.result_type(x, np.longdouble)))
    benchmark.group = f"{kind} {size}"
    if library == "fftgen.plan":
        out = fftgen.empty(expected.shape, complex)
        result = benchmark(fftgen.plan(size, kind=kind), x, out)
    else:
        result = benchmark(getattr(fftgen if library == "fftgen" else np.fft, kind), x)
    assert np.linalg.norm(result - expected) <= 4 * np.finfo(float).eps * np.linalg.norm(expected)
