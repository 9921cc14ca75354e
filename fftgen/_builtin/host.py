"""The target of this process, and its catalogues of built-in passes."""

from __future__ import annotations

import os
from functools import cache, lru_cache
from typing import NamedTuple

from fftgen._builtin import libraries
from fftgen._model.numbers import Precision
from fftgen._model.target import TARGETS, Target
from fftgen.errors import FftgenError
from fftgen.runtime import _native, cpu


class Catalogue(NamedTuple):
    """The built-in passes of one precision. The native planner takes the `handle`.

    It may prefer the `narrower` ones for a problem that would waste lanes.
    """

    target: Target
    precision: Precision
    handle: object
    narrower: Catalogue | None = None


def missing_features(target: Target) -> list[str]:
    return sorted(target.features - cpu.features())


def host_target(name: str = "native") -> Target:
    """The one named here or by FFTGEN_TARGET, else the best that runs, with the host's caches."""
    if name != "native":
        return _fitted(name, "--target ")
    return _fitted(os.environ.get("FFTGEN_TARGET") or name, "FFTGEN_TARGET=")


@lru_cache(maxsize=16)
def _fitted(name: str, origin: str) -> Target:
    if name == "native":
        target = next(target for target in TARGETS.values() if not missing_features(target))
    elif name not in TARGETS:
        raise FftgenError(f"{origin}{name} is unknown; choose from native, {', '.join(TARGETS)}")
    elif missing := missing_features(target := TARGETS[name]):
        raise FftgenError(f"{origin}{name} cannot run here: the CPU lacks {', '.join(missing)}")
    caches = cpu.caches()
    return target._replace(l1=caches.l1, l2=caches.l2, l3=caches.l3)


def built_target(wanted: Target) -> Target:
    """The wanted target or, if its passes were not built, the next lower one that was."""
    built, names = libraries.targets(), [*TARGETS]
    lower = (TARGETS[name] for name in names[names.index(wanted.name) :] if name in built)
    found = next(each for each in lower if each.architecture in (wanted.architecture, ""))
    return found._replace(l1=wanted.l1, l2=wanted.l2, l3=wanted.l3)


def opened(
    target: Target,
    precision: Precision,
    vector: int,
    scalar: int,
    narrower: Catalogue | None = None,
) -> Catalogue:
    """From the addresses of the listings of the target and of its narrow form."""
    handle = _native.catalogue(
        vector, scalar, target.l1, target.l2, target.l3, narrower and narrower.handle
    )
    if handle is None:
        raise FftgenError(f"The built-in passes do not fit the planner. {libraries.REINSTALL}")
    return Catalogue(target, precision, handle, narrower)


@cache
def catalogue_for(wanted: Target, precision: Precision) -> Catalogue:
    target = built_target(wanted)
    if precision == "extended":  # It has no vectors.
        target = TARGETS["scalar"]._replace(l1=target.l1, l2=target.l2, l3=target.l3)
    narrower = None
    if target.half in libraries.targets():
        half = TARGETS[target.half]._replace(l1=target.l1, l2=target.l2, l3=target.l3)
        narrower = catalogue_for(half, precision)
    vector, scalar = (libraries.listing(form, precision) for form in (target, target.narrow))
    return opened(target, precision, vector, scalar, narrower)


@cache
def modular_passes() -> object:
    """The handle of the catalogue for residues. It keeps the first target, as plain calls do."""
    target = built_target(host_target()).for_residues
    vector, scalar = (libraries.listing(form, "double") for form in (target, target.narrow))
    return opened(target, "double", vector, scalar).handle


def host_catalogue(precision: Precision) -> Catalogue:
    return catalogue_for(host_target(), precision)
