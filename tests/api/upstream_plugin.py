"""A pytest plugin that puts fftgen under the tests that come with NumPy and SciPy."""

import scipy.signal

import fftgen
from fftgen._api.patching import serving
from fftgen._api.patching.pools import patch_with_pools
from fftgen.runtime import _native


def pytest_configure(config):
    patch_with_pools()
    # Otherwise the originals would pass every test whose call fftgen refuses.
    serving.REFUSALS = ()


def pytest_collection_modifyitems(items):
    # Not earlier, as SciPy's decorators look its functions up in a table. The others stay SciPy's,
    # since the tests of one function use another as their reference.
    for item in items:
        names = [getattr(item.cls, "__name__", "").removeprefix("Test").lower()]
        if item.module.__name__.endswith("test_czt"):
            names = ["czt", "zoom_fft", "CZT", "ZoomFFT"]
        for name in set(names).intersection(fftgen.scipy_signal.__all__):
            for module in (item.module, scipy.signal):
                setattr(module, name, getattr(fftgen.scipy_signal, name))


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"fftgen kernels: {_native.cache_statistics()['plannings']}")
