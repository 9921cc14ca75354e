"""Catalogues for every target, built or not. Their passes have no functions, so they only plan."""

import subprocess
from functools import cache

import pytest

from fftgen._builtin import host
from fftgen._builtin.catalogue import listing
from fftgen._model.target import TARGETS
from fftgen.runtime.library import Library

TINY_CACHES = {"l1": 1 << 10, "l2": 2 << 10, "l3": 8 << 10}
"""With these, small arrays are treated as large ones are."""


@pytest.fixture(scope="session")
def catalogue_of(tmp_path_factory):
    folder = tmp_path_factory.mktemp("listings")

    @cache
    def library(name, precision):
        source = listing.source_of_listing(TARGETS[name], precision)
        path = folder / f"{name}-{precision}.so"
        command = ["cc", "-shared", "-fPIC", *listing.INCLUDES, "-x", "c", "-", "-o", path]
        subprocess.run(command, input=source, text=True, check=True)
        return Library(str(path))

    @cache
    def make(name, precision, tiny=False):
        target = TARGETS[name]._replace(**(TINY_CACHES if tiny else {}))
        forms = target, target.narrow
        addresses = (library(f.name, precision).address(f.prefix(precision)) for f in forms)
        return host.opened(target, precision, *addresses)

    return make


@pytest.fixture
def random_catalogue(catalogue_of):
    def make(name, random):
        precisions = ["single", "double"] + ["extended"] * (name == "scalar")
        return catalogue_of(name, random.choice(precisions), random.random() < 0.5)

    return make
