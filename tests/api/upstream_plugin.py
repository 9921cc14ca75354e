"""A pytest plugin that puts fftgen under the tests that come with NumPy and SciPy."""

import multiprocessing
from functools import partial

import numpy as np
import scipy.fft

import fftgen
from fftgen._pipeline import kernel_cache


def install():
    for name in np.fft.__all__:
        setattr(np.fft, name, getattr(fftgen, name))
    scipy.fft.set_global_backend(fftgen.scipy_fft, only=True)


def pytest_configure(config):
    install()
    # SciPy's pools start fresh interpreters, which would go back to SciPy's own transforms.
    multiprocessing.Pool = partial(multiprocessing.Pool, initializer=install)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"fftgen kernels: {len(kernel_cache._entries)}")
