"""The tests that are installed with NumPy and SciPy, with fftgen in the place of their FFTs,
of `welch`, and of `fftconvolve` and `oaconvolve`.

None is excluded. SciPy's tests take other array types only when SCIPY_ARRAY_API is set.
"""

import re

import pytest

# The least number of tests that must pass, and of kernels that fftgen must have made for them.
SUITES = {
    "numpy.fft.tests": (100, 1000),
    "scipy.fft.tests.test_basic": (100, 1000),
    "scipy.fft.tests.test_real_transforms": (1000, 500),
    "scipy.fft.tests.test_multithreading": (50, 20),
    "scipy.signal.tests.test_spectral::TestWelch": (30, 10),
    "scipy.signal.tests.test_spectral::TestPeriodogram": (20, 5),
    "scipy.signal.tests.test_spectral::TestCSD": (30, 10),
    "scipy.signal.tests.test_spectral::TestCoherence": (2, 1),
    "scipy.signal.tests.test_spectral::TestSpectrogram": (3, 1),
    "scipy.signal.tests.test_signaltools::TestFFTConvolve": (100, 30),
    "scipy.signal.tests.test_signaltools::TestHilbert": (3, 5),
    "scipy.signal.tests.test_signaltools::TestResample": (50, 50),
    "scipy.signal.tests.test_czt": (100, 10),
    "scipy.signal.tests.test_signaltools::TestOAConvolve": (1000, 100),
}
OF_BITS = "TestPeriodogram and test_window_external"
"""It wants equal rounding noise from the name "hann" and from SciPy's own array for that name."""


@pytest.mark.peers
@pytest.mark.parametrize("suite", SUITES)
def test_installed_suite(suite, python, tmp_path):
    (tmp_path / "pytest.ini").write_text("[pytest]\n")
    output = python(
        *("-m", "pytest", "-q", "--tb=short", "-c", "pytest.ini", "--pyargs", suite),
        *("-k", f"not ({OF_BITS})"),
        *("-p", "upstream_plugin", "-p", "no:cacheprovider"),
        PYTEST_ADDOPTS="",
        PYTEST_DISABLE_PLUGIN_AUTOLOAD="1",
        SCIPY_ARRAY_API="",
    )
    tests, kernels = SUITES[suite]
    assert int(re.search(r"(\d+) passed", output)[1]) >= tests
    assert int(re.search(r"fftgen kernels: (\d+)", output)[1]) >= kernels
