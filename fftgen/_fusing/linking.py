"""From a graph to a kernel in the code of core/fused.h."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from fftgen._builtin.requests import Layout, Request
from fftgen._forking import imported
from fftgen._fusing.calls import FusedCall, TiledPhase, phases_of
from fftgen._fusing.codelets import LoopBody
from fftgen._fusing.memory import FIRST_GIVEN, homes_of
from fftgen._fusing.sweeps import TiledSweep
from fftgen._fusing.terms import Term
from fftgen._model.target import Target
from fftgen.runtime import _native, libraries


def link(
    sweeps: Sequence[TiledSweep],
    parameters: Sequence[Layout],
    results: Sequence[Term],
    target: Target,
    workers: int,
) -> object:
    """Raises CompilerError if its loops are not cached, and cannot be compiled."""
    homes = homes_of(sweeps, parameters)
    phases = [(sweep, [*phases_of(sweep, homes)]) for sweep in sweeps]
    # In an order of their own, as that of the sweeps may change with the sizes.
    works = {action.work for sweep in sweeps for action in sweep.actions}
    runs = sorted(work for work in works if isinstance(work, LoopBody))
    owned: list[Any] = [[storage.term for storage in homes.of]]
    addresses: dict[tuple[object, int], int] = {(None, 1): 0}
    if runs:
        # A kernel that is cached needs no templates.
        order = libraries.Order(
            repr(("fused", target.name, runs)),
            lambda: imported("fftgen._fusing.source").source_of(runs, target),
        )
        owned.append(library := libraries.load(order))
        addresses |= {(run, 1): library.address(f"run_{k}") for k, run in enumerate(runs)}

    def address(call: FusedCall, workers: int) -> int:
        key = call.framed or call.work, workers if isinstance(call.work, Request) else 1
        if key not in addresses:
            assert isinstance(call.work, Request)
            operand = call.framed.operand if call.framed else None
            owned.append(kernel := call.work.kernel(workers, operand))
            addresses[key] = kernel.handle
        return addresses[key]

    code, most = [], 1
    for sweep, own in phases:
        threads = min(workers, _native.most_threads(_bytes_of(sweep))) if sweep.axis else 1
        most = max(most, threads)
        for phase in own:
            functions = [address(call, 1 if sweep.axis else workers) for call in phase.calls]
            code += _words(phase, functions, threads)
    layouts = [Layout.of(term.shape, term.dtype) for term in results]
    layouts = [each._replace(strides=each.strides[: len(each.shape)]) for each in layouts]
    given = tuple(zip([*parameters, *layouts], _times(phases, len(parameters), len(results))))
    sizes = homes.shared_bytes, homes.private_bytes
    return _native.fused(code, owned, *sizes, most, len(parameters), given)


def _bytes_of(sweep: TiledSweep) -> int:
    return max(math.prod(each.shape) * each.target.storage.dtype.itemsize for each in sweep.actions)


def _words(phase: TiledPhase, functions: list[int], threads: int) -> list[int]:
    words = [0, phase.tiles, threads]
    for (_, counts, pointers, _), function in zip(phase.calls, functions, strict=True):
        own = [function, len(counts), len(pointers), *counts]
        own += (word for pointer in pointers for word in pointer[:3])
        own += (pointer.strides[k] for k in range(len(counts)) for pointer in pointers)
        words += len(own) + 1, *own
    return [len(words), *words[1:]]


def _times(
    phases: list[tuple[TiledSweep, list[TiledPhase]]], parameters: int, results: int
) -> list[int]:
    """When each parameter is last read, and each result first written. Tiles are at one time."""
    times, now = [-1] * parameters + [1 << 30] * results, 0
    for sweep, own in phases:
        now += 1
        for call in (call for phase in own for call in phase.calls):
            now += not sweep.axis
            for number in (each.array - FIRST_GIVEN for each in call.pointers):
                if number >= 0:
                    times[number] = now if number < parameters else min(now, times[number])
    return times
