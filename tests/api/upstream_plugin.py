"""A pytest plugin that puts fftgen under the tests that come with NumPy and SciPy."""

import multiprocessing
from functools import partial

import scipy.signal

import fftgen
from fftgen._pipeline import kernel_cache


def pytest_configure(config):
    fftgen.patch()
    for name in fftgen.scipy_signal.__all__:
        setattr(scipy.signal, name, getattr(fftgen.scipy_signal, name))
    # SciPy's pools start fresh interpreters, which would go back to SciPy's own transforms.
    multiprocessing.Pool = partial(multiprocessing.Pool, initializer=fftgen.patch)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"fftgen kernels: {len(kernel_cache._entries)}")
