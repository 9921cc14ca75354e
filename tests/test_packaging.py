"""The package installs from a wheel and from a git URL, and runs outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.cross

ROOT = Path(__file__).parent.parent
PIP = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation"]
USE = """
import pathlib, sys, numpy, fftgen
package = pathlib.Path(fftgen.__file__).parent
assert package.parent == pathlib.Path(sys.argv[1]), package
assert (package / "py.typed").is_file() and (package / "runtime" / "_native.pyi").is_file()
x = numpy.arange(48) * (1 + 2j)
for transform in fftgen.fft, fftgen.load("generated/fft_48_c128.c"):
    assert abs(transform(x) - numpy.fft.fft(x)).max() < 1e-11
"""


def run(*command, **options):
    subprocess.run(command, check=True, **options)


@pytest.fixture
def checkout(tmp_path):
    """A copy of the sources, so that building leaves nothing in the real ones."""
    copy = tmp_path / "checkout"
    for folder in ("fftgen", "templates"):
        ignored = shutil.ignore_patterns("*.so", "__pycache__")
        shutil.copytree(ROOT / folder, copy / folder, ignore=ignored)
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def install_and_use(requirement, checkout):
    site, elsewhere = checkout.with_name("site"), checkout.with_name("elsewhere")
    run(*PIP, "--target", site, requirement)
    shutil.rmtree(checkout)
    elsewhere.mkdir()
    environment = {**os.environ, "PYTHONPATH": site, "FFTGEN_CACHE_DIR": elsewhere / "cache"}
    run(site / "bin" / "fftgen", "build", "--size", "48", cwd=elsewhere, env=environment)
    run(sys.executable, "-c", USE, site, cwd=elsewhere, env=environment)


def test_a_wheel_built_from_the_source_distribution(checkout):
    run(sys.executable, "-m", "build", "--no-isolation", cwd=checkout)
    (wheel,) = checkout.glob("dist/*.whl")
    install_and_use(wheel, checkout)


def test_a_local_git_url(checkout):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Add all"]):
        run(*git, *command, cwd=checkout)
    install_and_use(f"git+{checkout.as_uri()}", checkout)
