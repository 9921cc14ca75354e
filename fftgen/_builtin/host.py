"""The target that code for this process is generated for."""

from __future__ import annotations

import os
from functools import lru_cache

from fftgen._chaining.kit import Kit, kit_for
from fftgen._chaining.problems import Chained, chained
from fftgen._model.problem import Precision, Problem
from fftgen._model.target import TARGETS, Target
from fftgen.errors import FftgenError
from fftgen.runtime import cpu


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


def host_kit(precision: Precision) -> Kit:
    return kit_for(host_target(), precision)


def quick(problem: Problem, fresh: bool = True) -> Chained:
    """The problem on this process's built-in passes."""
    return chained(problem, host_kit(problem.precision), fresh)
