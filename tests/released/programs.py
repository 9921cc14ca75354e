"""Programs as users write them, above all where other code calls fftgen through a protocol.

`python programs.py NAME` runs one. Each has to pass under its release and under this version.
"""

import copy
import inspect
import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import scipy.fft
import scipy.signal

import fftgen

X = np.random.default_rng(0).standard_normal(96)
PROGRAMS = {}


def since(release):
    def register(program):
        PROGRAMS[program.__name__] = release
        return program

    return register


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-13 * np.abs(expected).max())


def check_scipy_under(backend):
    """One call that fftgen serves, one through scipy.signal, and one that it leaves to SciPy."""
    calls = (
        lambda: scipy.fft.dct(X, norm="ortho"),
        lambda: scipy.signal.fftconvolve(X, X[:9]),
        lambda: scipy.fft.fht(X, 0.1, 0),
    )
    expected = [call() for call in calls]
    with backend():
        for call, each in zip(calls, expected):
            close(call(), each)


@since("f2caeac")
def the_module_as_a_backend():
    check_scipy_under(lambda: scipy.fft.set_backend(fftgen.scipy_fft))


@since("f2caeac")
def a_backend_that_forwards():
    seen = []

    class Logging:
        __ua_domain__ = fftgen.scipy_fft.__ua_domain__

        @staticmethod
        def __ua_function__(method, args, kwargs):
            seen.append(method.__name__)
            return fftgen.scipy_fft.__ua_function__(method, args, kwargs)

    check_scipy_under(lambda: scipy.fft.set_backend(Logging))
    assert {"dct", "rfftn", "fht"} <= set(seen)


@since("f2caeac")
def a_backend_that_borrows():
    class Borrowing:
        __ua_domain__ = fftgen.scipy_fft.__ua_domain__
        __ua_function__ = staticmethod(fftgen.scipy_fft.__ua_function__)

    check_scipy_under(lambda: scipy.fft.set_backend(Borrowing))


@since("f2caeac")
def plans_as_objects():
    plan = fftgen.plan(96, "float64", kind="rfft")
    assert isinstance(plan, fftgen.Plan)
    assert {plan: 1}[plan] == 1
    for each in (plan, copy.copy(plan), copy.deepcopy(plan)):
        out = fftgen.empty(each.output_shape, each.output_dtype)
        assert each(X, out=out) is out
        close(out, np.fft.rfft(X))
    close(np.apply_along_axis(plan, 1, [X, 2 * X])[1], 2 * np.fft.rfft(X))


@since("f2caeac")
def plans_and_functions_in_a_spawned_pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for function in (fftgen.fft, fftgen.scipy_fft.fft, fftgen.plan(96)):
            close(pool.submit(function, X + 0j).result(), np.fft.fft(X))


@since("f2caeac")
def formulas_as_values():
    from fftgen.algebra import DFT, I, L, T, kron

    formula = kron(DFT(4), I(3)) @ T(12, 3) @ kron(I(4), DFT(3)) @ L(12, 4)
    assert {formula: 1}[copy.deepcopy(formula)] == 1
    assert "DFT" in formula._repr_latex_()
    close(fftgen.compile(formula)(X[:12] + 0j), np.fft.fft(X[:12]))


@since("f2caeac")
def star_imports():
    for module in ("fftgen", "fftgen.scipy_fft", "fftgen.algebra"):
        names = {}
        exec(f"from {module} import *", names)
        assert set(sys.modules[module].__all__) <= names.keys() & set(dir(sys.modules[module]))


@since("4197865")
def plans_under_inspection():
    plan = fftgen.plan(96, effort="quick")
    assert "out" in inspect.signature(plan).parameters
    assert "DFT" in plan._repr_latex_()


@since("4197865")
def patching():
    from numpy.fft import rfft

    check_scipy_under(fftgen.patch)
    before = rfft(X)
    assert not np.array_equal(before, fftgen.rfft(X))
    fftgen.patch()
    assert np.array_equal(rfft(X), fftgen.rfft(X))
    fftgen.unpatch()
    assert np.array_equal(rfft(X), before)


@since("4197865")
def a_script_under_run():
    Path("script.py").write_text("import sys, numpy\nprint(numpy.fft.fft([1, 1]), *sys.argv)\n")
    command = [sys.executable, "-m", "fftgen", "run", "--report", "script.py", "--own"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout == "[2.+0.j 0.+0.j] script.py --own\n"
    assert "numpy.fft.fft" in done.stderr


@since("4197865")
def signals():
    spectra = fftgen.stft(X, 16, 4)
    window = scipy.signal.get_window("hann", 16)
    close(spectra[:, 2], np.fft.rfft(X[:16] * window))
    close(fftgen.plan_stft(16, 4, "float64", output="power")(X), abs(spectra) ** 2)
    close(fftgen.istft(spectra, hop_length=4, length=96), X)
    close(fftgen.scipy_signal.welch(X, nperseg=32)[1], scipy.signal.welch(X, nperseg=32)[1])
    for convolve in (fftgen.scipy_signal.fftconvolve, fftgen.scipy_signal.oaconvolve):
        close(convolve(X, X[:9], "same"), np.convolve(X, X[:9], "same"))


if __name__ == "__main__":
    globals()[sys.argv[1]]()
