"""Settings for the whole suite: a kernel cache of its own, and repeatable property tests."""

import os
import shutil
import tempfile

import pytest
from hypothesis import HealthCheck, settings

# An example may have to compile a kernel, so its time says nothing about its health.
settings.register_profile(
    "fftgen",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("fftgen")


def pytest_configure(config: pytest.Config) -> None:
    # This runs before xdist starts its workers, which inherit the variable and share the folder.
    if not os.environ.get("FFTGEN_CACHE_DIR"):
        folder = os.environ["FFTGEN_CACHE_DIR"] = tempfile.mkdtemp(prefix="fftgen-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
